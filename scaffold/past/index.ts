import type { Context } from '../../core/context.ts';
import type { LocalFile } from '../../core/formats/archives/unpack.ts';
import type { Choices, Draft } from '../draft/draft.ts';
import { setKey } from '../draft/trial.ts';
import { lastingKey } from './lasting-key.ts';
import { draftNewest } from './newest.ts';
import { OlderHeaders } from './older-headers.ts';
import { windowEvidence } from './rolling.ts';
import { readSamples } from './samples.ts';
import type { Past } from './versions.ts';

/** Drafts from the newest version with rows, and lets older ones settle the headers, the key and `rolling`. */
export async function draftFromPast(
  context: Context,
  whole: Past,
  scratch: string,
  choices: Choices,
): Promise<{ draft: Draft; file: LocalFile; size: number; olderHeaders: string[] }> {
  const { draft, file, size, past } = await draftNewest(context, whole, scratch, choices);
  const { source, trial } = draft;
  const ownDoubts = new Set(draft.doubts);
  const addHeaders = (): Promise<string[]> => new OlderHeaders(context, draft, past, choices.hints).addToDraft();
  const changes = await addHeaders();
  if (trial) {
    const samples = await readSamples(context, draft, trial, past, { scratch, hints: choices.hints });
    const better = choices.key
      ? undefined
      : await context.duck.session((session) => lastingKey(session, draft, trial, samples));
    if (better) {
      // Older headers are matched by the key, so what was doubtful with the other one may be clear now.
      draft.doubts = draft.doubts.filter((each) => ownDoubts.has(each));
      await context.duck.session((session) => setKey(session, draft, trial, better.key));
      changes.push(...(await addHeaders()), `the key is ${better.key.join(', ')}: ${better.reason}`);
    }
    const evidence = await context.duck.session((session) => windowEvidence(session, source, samples));
    if (evidence) {
      source.rolling = true;
      changes.push(`the file is a window, so \`rolling\` keeps the rows that leave it: ${evidence}`);
    }
  }
  return { draft, file, size, olderHeaders: changes };
}
