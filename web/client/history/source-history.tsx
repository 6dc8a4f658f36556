import type { VNode } from 'preact';
import type { SourceInfo } from '../../api.ts';
import type { Timeline, TimelineVersion } from '../../history-api.ts';
import { formatKnown } from '../format.ts';
import { SourceRows } from '../parts/source-rows.tsx';
import { Card } from '../parts/card.tsx';
import { Await, Banner, Message } from '../parts/states.tsx';
import { useApi } from '../state/api.ts';
import { AS_OF, AsOfContext } from '../state/as-of.ts';
import { useUrlState } from '../state/url.ts';
import { BuildHistory } from './build-history.tsx';
import { CellHistory, useOpenCell } from './cell-history.tsx';
import { measuresOf } from './measures.tsx';
import { RevisionsCard } from './revisions-card.tsx';
import { TimelineCard } from './timeline-card.tsx';
import { hasSeries, VintagesCard } from './vintages-card.tsx';

function NoPast({ source }: { source: string }): VNode {
  const text = `There is no past to show yet. A timeline appears with the next version, or load older ones with \`millrace import ${source} <folder or git clone>\`.`;
  return (
    <Banner tone="plain">
      <Message text={text} />
    </Banner>
  );
}

/** The time of the version that a link names by its hash. If that is not one usable version, the server says why. */
function timeOfHash(versions: readonly TimelineVersion[] = [], text = ''): string | undefined {
  const found = text.length < 4 ? [] : versions.filter(({ hash }) => hash.startsWith(text.toLowerCase()));
  return found.every(({ hash }) => hash === found[0]?.hash) ? found.find(({ error }) => !error)?.time : undefined;
}

/** A source's rows, and its past once the history is there. The rows never wait for it. */
export function SourceHistory({ source }: { source: SourceInfo }): VNode {
  const reply = useApi<Timeline>(`/api/sources/${source.name}/timeline`);
  const [given, setAsOf] = useUrlState(AS_OF);
  const openCell = useOpenCell(source);
  const { versions, pending } = reply.data ?? {};
  const hasPast = versions !== undefined && versions[0]?.time !== versions.at(-1)?.time;
  const firstRead = versions?.find(({ error }) => !error);
  // A link to the past must not start a build that the page would otherwise only offer.
  const asOf = pending ? undefined : (timeOfHash(versions, given) ?? given);
  return (
    <AsOfContext.Provider value={asOf}>
      {pending && <BuildHistory source={source.name} pending={pending} />}
      {versions && !hasPast && <NoPast source={source.name} />}
      <div class="stack as-known">
        {hasPast && <TimelineCard source={source} versions={versions} />}
        {!reply.data && (
          <Card title="History">
            <Await reply={reply}>{() => null}</Await>
          </Card>
        )}
        {firstRead && hasSeries(source) && <VintagesCard source={source} />}
        {(reply.data || reply.error || !asOf) && (
          <SourceRows
            source={source}
            title={asOf ? `Rows as known on ${formatKnown(asOf)}` : 'Current rows'}
            actions={
              asOf && (
                <button class="small" onClick={() => setAsOf(undefined)}>
                  Show current rows
                </button>
              )
            }
            // The latest dates are those that change as the slider moves. Many files may be too many rows to sort.
            defaultSort={source.date && !source.partitioned ? `-${source.date}` : undefined}
            onCell={firstRead && openCell}
          />
        )}
      </div>
      {hasPast && firstRead && source.key.length > 0 && measuresOf(source).length > 0 && (
        <RevisionsCard source={source} firstDay={firstRead.time.slice(0, 10)} />
      )}
      {versions && <CellHistory source={source} versions={versions} />}
    </AsOfContext.Provider>
  );
}
