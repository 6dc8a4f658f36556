// JSON-stat and PC-Axis both store a cube: some dimensions, and a value for each combination of their categories.

export interface Dimension<Label = string> {
  id: string;
  codes: string[];
  /** Absent if they would only repeat the codes. */
  labels?: Label[];
}

export function dimensionWith<Label>(id: string, codes: string[], labels: Label[]): Dimension<Label> {
  return { id, codes, labels: labels.some((text, at) => text !== codes[at]) ? labels : undefined };
}

export function cellsIn(dimensions: readonly Dimension<unknown>[]): number {
  return dimensions.reduce((product, { codes }) => product * codes.length, 1);
}

/** The fields of a cell's row. Two of them may have the same name. */
export function cubeFields(dimensions: readonly Dimension<unknown>[]): string[] {
  return [...dimensions.flatMap(({ id, labels }) => (labels ? [id, `${id}.label`] : [id])), 'value', 'status'];
}

/** The codes and labels of the cell at this position. The last dimension changes fastest. */
export function categoriesAt<Label>(dimensions: readonly Dimension<Label>[], cell: number): (string | Label | null)[] {
  const items: (string | Label | null)[] = [];
  let stride = cellsIn(dimensions);
  for (const { codes, labels } of dimensions) {
    const at = Math.floor(cell / (stride /= codes.length)) % codes.length;
    items.push(codes[at] ?? null);
    if (labels) items.push(labels[at] ?? null);
  }
  return items;
}
