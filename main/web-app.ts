// The entry point of the web app in the browser.

// The app is imported first, so that a pipeline's own styles come after the app's and win.
import { renderApp } from '../web/client/render.tsx';
import { PIPELINE_PAGES } from '../pipelines/pages.ts';

renderApp(PIPELINE_PAGES);
