import type { ComponentChildren, VNode } from 'preact';
import { formatBytes, shortHash } from '../../../core/util/text.ts';
import type { TimelineVersion } from '../../history-api.ts';
import { formatKnown, labelOf } from '../format.ts';
import { Badge, type Tone } from '../parts/card.tsx';
import { Icon } from '../parts/icon.tsx';
import { type Query, useParameters } from '../state/url.ts';
import type { Flag } from './steps.ts';

export const FLAG_TONES: Record<Flag, Tone> = { held: 'busy', unusual: 'warn', refused: 'bad' };

/** The ids of two cards of a source's page. The second is also the parameter that names its version. */
export const CHANGES_CARD = 'changes';
export const REJECTS = 'rejects';

/** A row of `GET /api/sources/:name/versions`. */
export interface ListedVersion {
  hash: string;
  fetched_at: string;
  partition?: string;
  state: string;
  rejected: number | null;
}

export function versionLabel({ partition, fetched_at, hash }: ListedVersion): string {
  return [partition, formatKnown(fetched_at), shortHash(hash)].filter(Boolean).join(' · ');
}

/** A version's name for `diff`. The time tells apart the versions that have the same bytes. */
export function nameOf({ hash, time }: { hash: string; time: string }): string {
  return `${shortHash(hash)}@${time}`;
}

export function FlagBadge({ flag }: { flag: Flag }): VNode {
  return <Badge tone={FLAG_TONES[flag]}>{labelOf(flag)}</Badge>;
}

/** Downloads a version's bytes as the publisher sent them. */
export function RawLink(props: { source: string; version: Pick<TimelineVersion, 'hash' | 'size' | 'url'> }): VNode {
  const { hash, size, url } = props.version;
  return (
    <a
      class="raw-link"
      href={`/api/sources/${props.source}/versions/${hash}/raw`}
      title={`Download the file as it was published (${formatBytes(size)}, from ${url})`}
      download
    >
      <Icon name="download" />
      {shortHash(hash)}
    </a>
  );
}

/** Makes a card of the page show something, and brings it into view. */
function CardLink({ card, query, children }: { card: string; query: Query; children: ComponentChildren }): VNode {
  const [, setParameters] = useParameters();
  const show = (): void => {
    setParameters(query);
    document.getElementById(card)?.scrollIntoView();
  };
  return (
    <button class="link" onClick={show}>
      {children}
    </button>
  );
}

export function ChangesLink({ version, children }: { version: Parameters<typeof nameOf>[0]; children: string }): VNode {
  return (
    <CardLink card={CHANGES_CARD} query={{ old: undefined, new: nameOf(version), 'changes.all': undefined }}>
      {children}
    </CardLink>
  );
}

export function RejectsLink({ hash, children }: { hash: string; children: ComponentChildren }): VNode {
  return (
    <CardLink card={REJECTS} query={{ [REJECTS]: shortHash(hash) }}>
      {children}
    </CardLink>
  );
}
