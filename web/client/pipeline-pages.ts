import { createContext, type FunctionComponent } from 'preact';
import { useContext } from 'preact/hooks';
import type { PipelineInfo } from '../api.ts';

export interface TabProps {
  pipeline: PipelineInfo;
}

/** A page of a pipeline's own, at `/pipelines/<pipeline>/<path>`, under the pipeline's heading and banners. */
export interface PipelineTab {
  /** Empty for the first. */
  path: string;
  title: string;
  Page: FunctionComponent<TabProps>;
  /** Shows the page before anything is published too, in place of the hint on how to get a first result. */
  worksEmpty?: boolean;
  /** Gets an as-of date. All its data must come from `useRows`, `useValues` and the panels, which follow that date. */
  takesAsOf?: boolean;
}

export interface PipelinePages {
  /** Default: one tab with the pipeline's panels. */
  tabs?: readonly PipelineTab[];
  /** How to get the first results, where `millrace run` is not the way. Commands go in backticks. */
  firstRunHint?: string;
}

/** The built-in pipelines that have pages of their own, by name. Any other is drawn from its panels. */
export type PagesByPipeline = Partial<Record<string, PipelinePages>>;

export const PagesContext = createContext<PagesByPipeline>({});

/** A user's pipeline has no pages of its own, even if it has a built-in's name. */
export function useOwnPages(pipeline: PipelineInfo | undefined): PipelinePages {
  const pages = useContext(PagesContext);
  return (pipeline?.builtIn && pages[pipeline.name]) || {};
}
