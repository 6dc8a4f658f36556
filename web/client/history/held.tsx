import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { RunRecord } from '../../../core/catalog/run-record.ts';
import { describeChanges } from '../../../core/compare/change-text.ts';
import { plural } from '../../../core/util/text.ts';
import type { DiffSummary } from '../../api.ts';
import type { Accepted, HeldVersion } from '../../history-api.ts';
import { formatKnown } from '../format.ts';
import { ActionError, Banner, Message } from '../parts/states.tsx';
import { useApi, usePost } from '../state/api.ts';
import { withQuery } from '../state/url.ts';
import { ChangesLink, nameOf, RawLink } from './versions.tsx';

const MOST_BANNERS = 3;
const WHILE_PUBLISHING_MS = 1000;

interface HeldProps {
  source: string;
  version: HeldVersion;
  onAccepted: (outcome: Accepted) => void;
}

function HeldBanner({ source, version, onAccepted }: HeldProps): VNode {
  const { hash, time, partition, reason } = version;
  const { data, error } = useApi<DiffSummary>(withQuery(`/api/sources/${source}/diff`, { new: nameOf(version) }));
  const {
    post: accept,
    sending,
    refusal,
  } = usePost(`/api/sources/${source}/versions/${hash}/accept`, { onReply: onAccepted });
  return (
    <Banner tone="warn">
      <strong>
        The version of {formatKnown(time)} is held back{partition && ` (${partition})`}.
      </strong>{' '}
      <Message text={reason} />
      <p>
        {data?.held && `Rows, if it is accepted: ${describeChanges(data.held) || 'no change'}. `}
        {error && <Message text={`What it would change is unknown: ${error.message} `} />}
        <ChangesLink version={version}>See all that it would change</ChangesLink>
      </p>
      <div class="actions">
        <button class="small" aria-disabled={sending} onClick={accept}>
          {sending ? 'Accepting…' : 'Accept this version'}
        </button>
        <RawLink source={source} version={version} />
        <ActionError text={refusal} />
      </div>
    </Banner>
  );
}

/** Whether the version that was just accepted has been published, or else why not. */
function Outcome({ pipeline, run: id, notPublished }: Accepted & { pipeline: string }): VNode {
  const [hasEnded, setEnded] = useState(false);
  const { data: run } = useApi<RunRecord>(id && `/api/runs/${id}`, hasEnded ? undefined : WHILE_PUBLISHING_MS);
  const state = run?.state ?? 'running';
  useEffect(() => setEnded(state !== 'running'), [state]);
  const cause =
    notPublished ?? (['running', 'succeeded'].includes(state) ? '' : (run?.error ?? `The run was ${state}.`));
  const link = id && <a href={`/runs/${id}`}>See the run</a>;
  if (!cause) {
    return (
      <Banner tone={state === 'running' ? 'plain' : 'good'}>
        <strong>{state === 'running' ? 'Accepted. Publishing it…' : 'Accepted and published.'}</strong> {link}
      </Banner>
    );
  }
  return (
    <Banner tone="warn">
      <strong>Accepted, but not published.</strong> <Message text={cause} /> {link}
      <p>
        <Message text={`To publish it without a download, run \`millrace run ${pipeline} --stored\`.`} />
      </p>
    </Banner>
  );
}

/** The versions that wait to be accepted, and what became of the last one that was. */
export function HeldBanners(props: { pipeline: string; source: string; held: readonly HeldVersion[] }): VNode {
  const { pipeline, source, held } = props;
  const [outcome, setOutcome] = useState<Accepted>();
  const more = held.length - MOST_BANNERS;
  return (
    <>
      {outcome && <Outcome key={outcome.hash} pipeline={pipeline} {...outcome} />}
      {held.slice(-MOST_BANNERS).map((version) => (
        <HeldBanner key={version.partition} source={source} version={version} onAccepted={setOutcome} />
      ))}
      {more > 0 && (
        <Banner tone="warn">{plural(more, 'more version is', 'more versions are')} held back: see Versions.</Banner>
      )}
    </>
  );
}
