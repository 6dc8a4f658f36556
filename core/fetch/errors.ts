import { InputError, MillraceError } from '../util/errors.ts';
import { formatDuration } from '../util/text.ts';

/** The publisher gave no answer, or one that says nothing about the file. */
export class Unreachable extends MillraceError {
  override name = 'Unreachable';
}

/** The server gave an answer, such as 404, that asking again will not change. */
export class Refused extends InputError {
  constructor(
    location: string,
    readonly status: number,
    reason: string,
  ) {
    super(location, undefined, reason);
  }
}

/** The connection ended in the middle of the body. Whoever reads the body turns this into an error that names the file. */
export class CutShort extends Error {}

/** A host has asked for a pause. Nothing is wrong with the file, which should be requested again after `waitMs`. */
export class RateLimited extends MillraceError {
  override name = 'RateLimited';
  /**
   * How much the interrupted work had done. A change in this number between two waits shows that the work is advancing.
   */
  progress?: number;
  /** The fields to change in a step's input, so that it goes on from where it stopped. */
  resume?: object;

  constructor(
    readonly host: string,
    readonly waitMs: number,
  ) {
    super(`${host} limits the rate of requests, and asks to wait ${formatDuration(waitMs)}.`);
  }
}
