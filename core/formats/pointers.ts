import { InputError } from '../util/errors.ts';

/** What git holds in place of a large file, by the tool that keeps the content elsewhere. */
const POINTERS = [
  {
    tool: 'Git LFS',
    text: /^version https:\/\/(git-lfs|hawser)\.github\.com\/spec\/v1\n(ext-.*\n)*oid sha256:/,
    remedy: "In a clone, `git lfs pull` gets the file. On the web, use the address of the file's download",
  },
  {
    tool: 'git-annex',
    text: /^(\/|(\.\.\/)*\.git\/)annex\/objects\/\S+--.*\n?$/,
    remedy: 'In a clone, `git annex get` gets the file',
  },
];

/** Refuses a file whose text, with `\n` for each line end, is only such a pointer. */
export function refusePointer(file: string, start: string): void {
  const found = POINTERS.find(({ text }) => text.test(start));
  if (found)
    throw new InputError(file, undefined, `this is a ${found.tool} pointer, not the file itself. ${found.remedy}`);
}
