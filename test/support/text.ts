/** The text of a file, from lines that ` / ` separates. */
export const fileText = (lines) => `${lines.replaceAll(' / ', '\n')}\n`;
