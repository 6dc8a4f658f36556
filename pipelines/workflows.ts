// The built-in pipelines' own workflows, which every worker offers beside the common ones.

export { runBench } from './bench/workflows/bench.ts';
