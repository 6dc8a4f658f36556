import * as z from 'zod/mini';

/** How to get from one page of an API to the next. A path is a dotted path into a JSON answer, such as `meta.next`. */
export type Pages = (
  | { by: 'link' }
  | { by: 'next'; /** The path of the next page's URL. */ path: string }
  | {
      by: 'cursor';
      /** The path of the cursor, which is sent back in `param`. */
      path: string;
      param: string;
      /** Text to send before the cursor, such as `id>`. */
      prefix?: string;
    }
  | { by: 'offset'; /** The query parameter for the number of records to skip. */ param: string }
  | { by: 'number'; param: string; /** The first page's number. Default: the one in the URL, or 1. */ first?: number }
) & {
  /** The path of the number of records in all pages. A download that gets fewer fails. */
  total?: string;
  /** The path of the number of pages. */
  pageCount?: string;
  /** A download that needs more pages fails. Default 10,000. */
  limit?: number;
  /** The feed has equal records, so one that is on two pages does not show that the pages overlap. */
  equalRecords?: boolean;
};

const text = z.string().check(z.minLength(1, 'must not be empty'));
const pageBounds = {
  total: z.optional(text),
  pageCount: z.optional(text),
  limit: z.optional(z.int().check(z.minimum(1))),
  equalRecords: z.optional(z.boolean()),
};

// `false` is taken out first, so that a mistake inside an object is reported as that, and not as "neither of two".
export const PAGES_SHAPE = z.optional(
  z.pipe(
    z.transform((value) => (value === false ? undefined : value)),
    z.optional(
      z.discriminatedUnion(
        'by',
        [
          z.strictObject({ by: z.literal('link'), ...pageBounds }),
          z.strictObject({ by: z.literal('next'), path: text, ...pageBounds }),
          z.strictObject({ by: z.literal('cursor'), path: text, param: text, prefix: z.optional(text), ...pageBounds }),
          z.strictObject({ by: z.literal('offset'), param: text, ...pageBounds }),
          z.strictObject({ by: z.literal('number'), param: text, first: z.optional(z.int()), ...pageBounds }),
        ],
        "must be false, or say how to page: by 'link', 'next', 'cursor', 'offset' or 'number'",
      ),
    ),
  ),
);
