// Bundling takes seconds, so it is done here once and not by each worker.
import { writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { bundleWorkflowCode, DefaultLogger } from '@temporalio/worker';

const { code } = await bundleWorkflowCode({
  workflowsPath: resolve('dist/main/workflows.js'),
  logger: new DefaultLogger('WARN'),
  // A worker parses the source map as it starts, so it maps lines only.
  webpackConfigHook: (config) => ({
    ...config,
    devtool: 'inline-nosources-cheap-source-map',
    output: { ...config.output, devtoolModuleFilenameTemplate: '[resource-path]' },
  }),
});
writeFileSync('dist/workflows.bundle.js', code);
