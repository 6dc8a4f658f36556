import type { VNode } from 'preact';
import type { Row } from '../../../core/table.ts';
import type { DiffSummary, SourceInfo } from '../../api.ts';
import { labelOf, MISSING } from '../format.ts';
import { CHANGES_CARD, type ListedVersion, nameOf, RejectsLink, versionLabel } from '../history/versions.tsx';
import { Card } from '../parts/card.tsx';
import { Select, Toggle } from '../parts/fields.tsx';
import { RemoteTable } from '../parts/result-table.tsx';
import { Await, Banner, Empty, Message } from '../parts/states.tsx';
import type { Column } from '../parts/table-view.tsx';
import { useApi } from '../state/api.ts';
import { useParameters, useUrlState, withQuery } from '../state/url.ts';

/** Values are shown as they are. One that looks like a number may be a code or a year, and rounding may hide a change. */
function side(name: string, Tag: 'del' | 'ins'): Column {
  const show = (row: Row): VNode =>
    row[name] == null ? <span class="muted">{MISSING}</span> : <Tag class="verbatim">{row[name]}</Tag>;
  return { name, show };
}

const CHANGE: Column[] = [{ name: 'column' }, side('old', 'del'), side('new', 'ins')];
const KIND: Column = { name: 'change', show: ({ change }) => labelOf(String(change)) };

function pairOf(summary: DiffSummary): { old: string; new: string } {
  return {
    old: nameOf({ hash: summary.old, time: summary.oldTime }),
    new: nameOf({ hash: summary.new, time: summary.newTime }),
  };
}

function Changes({ source, summary }: { source: string; summary: DiffSummary }): VNode {
  const query = pairOf(summary);
  const { held, rejects, resultsNotCompared, columnsAdded, columnsRemoved, gaps } = summary;
  const [given, setAll] = useUrlState('changes.all');
  const all = given ? given === 'true' : Boolean(held);
  const allTitle = held ? 'All values that this held version would change' : 'All values that changed';
  return (
    <div class="stack">
      {rejects
        // The old version's rejects bear only on the added rows.
        .filter(({ hash }) => all || hash === summary.new)
        .map(({ hash, note }) => (
          <Banner tone="warn">
            {note} <RejectsLink hash={hash}>See its rejected rows</RejectsLink>
          </Banner>
        ))}
      {columnsAdded.length > 0 && <Banner tone="plain">New columns: {columnsAdded.join(', ')}.</Banner>}
      {columnsRemoved.length > 0 && <Banner tone="warn">Removed columns: {columnsRemoved.join(', ')}.</Banner>}
      {gaps.map((gap) => (
        <Banner tone="warn">
          <Message text={`Not everything could be compared: ${gap}.`} />
        </Banner>
      ))}
      <div class="subheading">
        <h3>{all ? allTitle : 'Past values that the publisher changed or removed'}</h3>
        <Toggle on={all} onChange={(on) => setAll(String(on))}>
          Added and rejected rows too
        </Toggle>
      </div>
      <RemoteTable
        id="changes"
        label="Changed values"
        path={`/api/sources/${source}/diff/values`}
        query={{ ...query, all: String(all) }}
        pageSize={10}
        columns={[{ name: 'key' }, { name: 'date' }, ...CHANGE, ...(all ? [KIND] : [])]}
        empty={
          gaps.length ? (
            <Empty title="Whether past values changed is unknown" />
          ) : (
            <Empty title={all ? 'No value changed' : 'No past value changed'}>
              {!all && 'Added and rejected rows are not listed.'}
            </Empty>
          )
        }
      />
      <h3>{held ? 'Published rows that would change' : 'Published rows that changed as a result'}</h3>
      <RemoteTable
        id="moved"
        label="Moved rows"
        path={`/api/sources/${source}/diff/moved`}
        query={query}
        pageSize={10}
        columns={[
          { name: 'result', show: ({ result }) => <a href={`/results/${result}`}>{result}</a> },
          { name: 'key' },
          ...CHANGE,
        ]}
        empty={<Empty title={held ? 'No published row would change' : 'No published row changed'} />}
      />
      {resultsNotCompared.length > 0 && (
        <p class="footnote">Results that read the history are not compared: {resultsNotCompared.join(', ')}.</p>
      )}
    </div>
  );
}

/** `versions` are newest first, and their partitions have at least two each. */
function Comparison({ source, versions }: { source: string; versions: ListedVersion[] }): VNode {
  const [{ old: older, new: newer }, setParameters] = useParameters();
  const reply = useApi<DiffSummary>(withQuery(`/api/sources/${source}/diff`, { old: older, new: newer }));
  const all = versions.map((each) => ({
    ...each,
    value: nameOf({ hash: each.hash, time: each.fetched_at }),
    label: versionLabel(each) + (each.state === 'held' ? ' · held' : ''),
  }));
  type Choice = (typeof all)[number];
  const find = (name: string | undefined): Choice | undefined => all.find(({ value }) => value === name);
  const compared = reply.data && pairOf(reply.data);
  const [from, to] = [find(older) ?? find(compared?.old), find(newer) ?? find(compared?.new)];
  const precedes = (a: Choice, b: Choice): boolean => a.partition === b.partition && a.fetched_at < b.fetched_at;
  const oldest = new Map(all.map((each) => [each.partition, each]));
  const chooseNewer = (name: string | undefined): void => {
    const chosen = find(name);
    // An old version that the reader has not chosen follows the new one.
    setParameters({ new: name, old: older && from && chosen && precedes(from, chosen) ? from.value : undefined });
  };
  return (
    <>
      <div class="filters roomy">
        <Select
          label="Old version"
          value={from?.value ?? older}
          onChange={(name) => setParameters({ old: name, new: to?.value })}
          choices={all.filter((each) => !to || each === from || precedes(each, to))}
        />
        <Select
          label="New version"
          value={to?.value ?? newer}
          onChange={chooseNewer}
          choices={all.filter((each) => each === to || each !== oldest.get(each.partition))}
        />
      </div>
      <Await reply={reply}>{(summary) => <Changes source={source} summary={summary} />}</Await>
    </>
  );
}

export function SourceDiff({ source }: { source: SourceInfo }): VNode {
  const reply = useApi<ListedVersion[]>(`/api/sources/${source.name}/versions?comparable=true&limit=2000`);
  return (
    <div id={CHANGES_CARD}>
      <Card title="What changed">
        <Await reply={reply}>
          {(versions) =>
            versions.length ? (
              <Comparison source={source.name} versions={versions} />
            ) : (
              <Empty title="Nothing to compare yet">
                Once the publisher changes {source.partitioned ? 'one of its files' : 'the file'}, the next run keeps
                both versions, and the differences show here.
              </Empty>
            )
          }
        </Await>
      </Card>
    </div>
  );
}
