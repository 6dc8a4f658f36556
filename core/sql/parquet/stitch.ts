import assert from 'node:assert';
import { readFile, writeFile } from 'node:fs/promises';
import { addTo, asStruct, decodeStruct, encode, integerOf, itemsOf, type ThriftStruct } from './thrift.ts';

// Parquet stores each column of a row group apart, and only the footer says where. So files with different columns of
// the same rows become one file by copying their pages as they are, and writing a footer that lists them all.

const MAGIC = Buffer.from('PAR1');
/** The footer's length and the magic end a file. */
const TAIL_BYTES = 8;

// The ids of the fields in parquet.thrift.
const FILE = { schema: 2, rows: 3, rowGroups: 4, columnOrders: 7 } as const;
const SCHEMA_CHILDREN = 5;
const ROW_GROUP = { columns: 1, bytes: 2, rows: 3, offset: 5, compressedBytes: 6 } as const;
const CHUNK = { offset: 2, metadata: 3, pageIndex: 4 } as const;
/** Where a column's data pages, index page, dictionary and Bloom filter start. */
const METADATA_OFFSETS = [9, 10, 11, 14];

/**
 * Joins flat Parquet files into one. `parts` has a list of files for each run of rows, with a file for each group of
 * columns. Each file has one row group, unless the table has no rows.
 */
export async function stitchParquet(parts: readonly (readonly string[])[], output: string): Promise<void> {
  async function* bytes(): AsyncIterable<Uint8Array> {
    yield MAGIC;
    let shift = 0;
    let whole: ThriftStruct | undefined;
    for (const files of parts) {
      let run: ThriftStruct | undefined;
      for (const file of files) {
        const content = await readFile(file);
        const end = content.length - TAIL_BYTES;
        const start = end - content.readUInt32LE(end);
        const footer = decodeStruct(Uint8Array.from(content.subarray(start, end)));
        shiftOffsets(footer, BigInt(shift));
        if (run) addColumns(run, footer);
        run ??= footer;
        yield content.subarray(MAGIC.length, start);
        shift += start - MAGIC.length;
      }
      if (whole && run) addRows(whole, run);
      whole ??= run;
    }
    const footer = encode(asStruct(whole));
    const length = Buffer.alloc(4);
    length.writeUInt32LE(footer.length);
    yield Buffer.concat([footer, length, MAGIC]);
  }
  await writeFile(output, bytes());
}

function shiftOffsets(footer: ThriftStruct, shift: bigint): void {
  // An offset of 0 stands for none.
  const move = (struct: ThriftStruct, id: number): void => addTo(struct, id, integerOf(struct, id) && shift);
  for (const group of itemsOf(footer, FILE.rowGroups).map(asStruct)) {
    move(group, ROW_GROUP.offset);
    const chunks = itemsOf(group, ROW_GROUP.columns);
    for (const [at, chunk] of chunks.map(asStruct).entries()) {
      assert(!chunk.has(CHUNK.pageIndex), 'a page index has offsets outside the footer');
      move(chunk, CHUNK.offset);
      for (const id of METADATA_OFFSETS) move(asStruct(chunk.get(CHUNK.metadata)?.value), id);
      // The bytes take far less memory than the decoded struct.
      chunks[at] = encode(chunk);
    }
  }
}

function addColumns(footer: ThriftStruct, other: ThriftStruct): void {
  const [groups = [], others = []] = [footer, other].map((each) => itemsOf(each, FILE.rowGroups).map(asStruct));
  const sizes = (list: ThriftStruct[]): string => list.map((group) => integerOf(group, ROW_GROUP.rows)).join();
  assert.equal(sizes(others), sizes(groups), 'the groups of columns must have the same row groups');

  const schema = itemsOf(footer, FILE.schema);
  const columns = itemsOf(other, FILE.schema).slice(1);
  addTo(asStruct(schema[0]), SCHEMA_CHILDREN, BigInt(columns.length));
  schema.push(...columns.map(encode));
  itemsOf(footer, FILE.columnOrders).push(...itemsOf(other, FILE.columnOrders).map(encode));
  for (const [at, group] of groups.entries()) {
    const added = asStruct(others[at]);
    itemsOf(group, ROW_GROUP.columns).push(...itemsOf(added, ROW_GROUP.columns));
    for (const id of [ROW_GROUP.bytes, ROW_GROUP.compressedBytes]) addTo(group, id, integerOf(added, id));
  }
}

function addRows(footer: ThriftStruct, other: ThriftStruct): void {
  addTo(footer, FILE.rows, integerOf(other, FILE.rows));
  itemsOf(footer, FILE.rowGroups).push(...itemsOf(other, FILE.rowGroups));
}
