import type { VNode } from 'preact';
import { useEffect, useErrorBoundary, useRef } from 'preact/hooks';
import { useLocation } from 'preact-iso/router';
import type { ProjectCatalog, ProjectStatus } from '../project-api.ts';
import { SignIn } from './pages/sign-in.tsx';
import { Banner, Failure, Loading, Message } from './parts/states.tsx';
import { Routes } from './routes.tsx';
import { AppShell } from './shell.tsx';
import { type ApiError, reloadAll, useApi } from './state/api.ts';
import { CatalogContext, StatusContext } from './state/catalog.ts';

const STATUS_EVERY = 2000;

function Page(): VNode {
  const [error, resetError] = useErrorBoundary((thrown) => console.error(thrown)) as [Error | undefined, () => void];
  useEffect(resetError, [useLocation().path]);
  return error ? <Failure error={error} /> : <Routes />;
}

/** Keeps the last status while the server is away, and reloads the page's data when it returns. */
function useLiveStatus(): { status?: ProjectStatus; error?: ApiError } {
  const { data, error } = useApi<ProjectStatus>('/api/status?all=true', STATUS_EVERY);
  const last = useRef<{ status?: ProjectStatus; failed?: boolean }>({});
  useEffect(() => {
    if (data && last.current.failed) reloadAll();
    last.current = { status: data ?? last.current.status, failed: Boolean(error) };
  }, [data, error]);
  return { status: data ?? last.current.status, error };
}

/** Fetches the catalog once, and again when the server has another edition. Until then the last one stays. */
function useEditedCatalog(edition: string | undefined): { catalog?: ProjectCatalog; error?: ApiError } {
  const known = useRef<ProjectCatalog>(undefined);
  const isKnown = known.current && known.current.edition === (edition ?? known.current.edition);
  const url = `/api/catalog?all=true${known.current ? `&edition=${edition}` : ''}`;
  const { data, error } = useApi<ProjectCatalog>(isKnown ? undefined : url);
  return { catalog: (known.current = data ?? known.current), error };
}

export function App(): VNode {
  const { status, error } = useLiveStatus();
  const { catalog, error: catalogError } = useEditedCatalog(status?.edition);

  if (error?.status === 401) return <SignIn />;
  if (!catalog || !status) {
    const failure = error ?? catalogError;
    return <main>{failure && failure.status !== 401 ? <Failure error={failure} /> : <Loading />}</main>;
  }
  return (
    <CatalogContext.Provider value={catalog}>
      <StatusContext.Provider value={status}>
        <AppShell>
          {error && (
            <Banner tone="bad">
              <Message text={error.message} />
            </Banner>
          )}
          {status.sample && (
            <Banner tone="warn">
              <strong>Sample data.</strong> These figures are made up. For real ones, start <code>millrace up</code>{' '}
              with a connection, or give it files with <code>--from</code>.
            </Banner>
          )}
          {status.notices.map((notice) => (
            <Banner key={notice} tone="warn">
              <Message text={notice} />
            </Banner>
          ))}
          <Page key={catalog.edition} />
        </AppShell>
      </StatusContext.Provider>
    </CatalogContext.Provider>
  );
}
