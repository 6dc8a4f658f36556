// The entry point of the workflow bundle. Each export is a workflow's type name, so none may change.

export * from '../pipelines/workflows.ts';
export * from '../workflows/index.ts';
