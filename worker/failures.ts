import { messageOf } from '../core/util/errors.ts';

/**
 * Describes a call that Temporal refused or did not answer, and gives undefined for any other error. The SDK's own
 * message leaves out the cause. The error is known by its shape, since the SDK is slow to load.
 */
export function temporalFailure(error: unknown): string | undefined {
  const { cause } = Object(error) as Error;
  const { details, metadata } = Object(cause ?? error) as { details?: unknown; metadata?: unknown };
  if (typeof details !== 'string' || !metadata) return undefined;
  return `Temporal: ${cause ? `${messageOf(error)}: ` : ''}${details}`;
}
