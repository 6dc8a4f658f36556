import type { ComponentChildren, VNode } from 'preact';
import type { Panel } from '../../../core/define/panel.ts';
import type { Table } from '../../../core/table.ts';
import type { PipelineInfo } from '../../api.ts';
import { formatKnown, titleOf } from '../format.ts';
import { Panels } from '../panels/panels.tsx';
import { Input } from '../parts/fields.tsx';
import { PageHead } from '../parts/page-head.tsx';
import { Ago, NothingPublished, PublishedBanners, RunNow } from '../parts/pipeline-state.tsx';
import { Banner } from '../parts/states.tsx';
import { useOwnPages, type PipelineTab, type TabProps } from '../pipeline-pages.ts';
import { AS_OF, AsOfContext } from '../state/as-of.ts';
import { useWatchedStatus } from '../state/catalog.ts';
import { useUrlState, withQuery } from '../state/url.ts';
import { SourceRows } from '../parts/source-rows.tsx';

/** A pipeline that declares no panels gets a table for each result, or for each source if it has no results. */
function DeclaredPanels({ pipeline }: TabProps): ComponentChildren {
  if (!pipeline.results.length)
    return pipeline.sources.map((source) => <SourceRows source={source} title={titleOf(source)} />);
  const tables = pipeline.results.map((result): Panel => ({
    type: 'table',
    title: titleOf(result),
    result: result.name,
  }));
  return <Panels panels={pipeline.panels.length ? pipeline.panels : tables} />;
}

const GENERIC_TABS = [{ path: '', title: 'Charts', Page: DeclaredPanels, takesAsOf: true }];

export function useTabs(pipeline: PipelineInfo | undefined): readonly PipelineTab[] {
  return useOwnPages(pipeline).tabs ?? GENERIC_TABS;
}

function Links({ label, section, to }: { label: string; section: string; to: readonly Table[] }): VNode | null {
  const links = to.map(({ name }, index) => [index ? ', ' : '', <a href={`/${section}/${name}`}>{name}</a>]);
  return links.length ? (
    <p>
      {label}: {links}.
    </p>
  ) : null;
}

export function PipelinePage({ pipeline, tab }: { pipeline: PipelineInfo; tab: PipelineTab }): VNode {
  const { published } = useWatchedStatus(pipeline.name);
  const tabs = useTabs(pipeline);
  const [given, setAsOf] = useUrlState(AS_OF);
  // A stream keeps no versions to go back to.
  const takesAsOf = published && tab.takesAsOf && pipeline.sources.length > 0;
  const asOf = takesAsOf ? given : undefined;
  const credits = new Set(pipeline.sources.flatMap(({ credit }) => credit ?? []));
  return (
    <>
      <PageHead title={titleOf(pipeline)} description={pipeline.description}>
        {published && (
          <span class="muted">
            Published <Ago at={published.at} />
          </span>
        )}
        {takesAsOf && <Input type="date" label="As of" value={asOf?.slice(0, 10)} onChange={setAsOf} lazy />}
        <RunNow pipeline={pipeline} primary={!published} />
      </PageHead>
      <PublishedBanners pipeline={pipeline} />
      {asOf && (
        <Banner tone="busy">
          <strong>As known on {formatKnown(asOf)}.</strong> This is computed from the versions of that time, and nothing
          is published.{' '}
          <button class="link" onClick={() => setAsOf(undefined)}>
            Show the latest
          </button>
        </Banner>
      )}
      {tabs.length > 1 && (
        <nav class="tabs" aria-label={titleOf(pipeline)}>
          {tabs.map(({ path, title }) => (
            <a
              href={withQuery(`/pipelines/${pipeline.name}${path && '/'}${path}`, { [AS_OF]: asOf })}
              aria-current={path === tab.path ? 'page' : undefined}
            >
              {title}
            </a>
          ))}
        </nav>
      )}
      <AsOfContext.Provider value={asOf}>
        {published || tab.worksEmpty ? <tab.Page pipeline={pipeline} /> : <NothingPublished pipeline={pipeline} />}
      </AsOfContext.Provider>
      <footer class="footnote">
        <Links label="Results" section="results" to={pipeline.results} />
        <Links label="Sources and their versions" section="sources" to={pipeline.sources} />
        {[...credits].map((credit) => (
          <p>{credit}</p>
        ))}
      </footer>
    </>
  );
}
