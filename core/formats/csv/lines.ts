// These make no list of lines: text within the limits may hold millions, and their list is many times its size.

const LINE_END = /\r\n?|\n/g;

export function linesIn(text: string): number {
  let lines = 1;
  for (LINE_END.lastIndex = 0; LINE_END.test(text);) lines++;
  return lines;
}

/** Where the text goes on after this many line ends. That is its end, if it has fewer. */
export function startOfLine(text: string, lineEnds: number): number {
  LINE_END.lastIndex = 0;
  for (let passed = 0; passed < lineEnds; passed++) if (!LINE_END.test(text)) return text.length;
  return LINE_END.lastIndex;
}

/** Whether each line that ends in a line feed passes the test. */
export function everyLine(text: string, passes: (line: string) => boolean): boolean {
  for (const [, line = ''] of text.matchAll(/([^\n]*)\n/g)) if (!passes(line)) return false;
  return true;
}
