import assert from 'node:assert';

// Thrift's compact protocol, in which a Parquet file has its footer. Only structs, lists and integers are decoded.
// Every other value stays as its bytes, so a field that is unknown here is written back unchanged.

export type ThriftValue = bigint | Uint8Array | ThriftList | ThriftStruct;
/** The fields by their ids. */
export type ThriftStruct = Map<number, { type: number; value: ThriftValue }>;
export interface ThriftList {
  itemType: number;
  items: ThriftValue[];
}

const TYPE = { true: 1, false: 2, byte: 3, i16: 4, i32: 5, i64: 6, double: 7, binary: 8, list: 9, struct: 12 } as const;
const LONG_LIST = 15;

export function decodeStruct(bytes: Uint8Array): ThriftStruct {
  let at = 0;
  const byte = (): number => bytes[at++] ?? assert.fail('the Thrift struct is cut short');
  const varint = (): bigint => {
    for (let value = 0n, shift = 0n; ; shift += 7n) {
      const next = byte();
      value |= BigInt(next & 127) << shift;
      if (next < 128) return value;
    }
  };
  const integer = (): bigint => {
    const zigzag = varint();
    return (zigzag >> 1n) ^ -(zigzag & 1n);
  };

  function value(type: number): ThriftValue {
    if (type === TYPE.struct) return struct();
    if (type >= TYPE.i16 && type <= TYPE.i64) return integer();
    if (type === TYPE.list) {
      const head = byte();
      const length = head >> 4 === LONG_LIST ? Number(varint()) : head >> 4;
      return { itemType: head & 15, items: Array.from({ length }, () => value(head & 15)) };
    }
    assert(type <= TYPE.binary, `a Parquet footer has no Thrift type ${type}`);
    const start = at;
    const size = type === TYPE.binary ? Number(varint()) : type === TYPE.double ? 8 : 1;
    return bytes.subarray(start, (at += size));
  }

  function struct(): ThriftStruct {
    const fields: ThriftStruct = new Map();
    for (let id = 0, head; (head = byte());) {
      id = head >> 4 ? id + (head >> 4) : Number(integer());
      const type = head & 15;
      // A boolean field has its value in its type.
      fields.set(id, { type, value: type <= TYPE.false ? new Uint8Array() : value(type) });
    }
    return fields;
  }
  return struct();
}

/** Encodes a struct, or one item of a list. The bytes can stand in for the value in a larger one. */
export function encode(root: ThriftValue): Uint8Array {
  const bytes: number[] = [];
  const varint = (value: bigint): void => {
    for (; value > 127n; value >>= 7n) bytes.push(Number(value & 127n) | 128);
    bytes.push(Number(value));
  };

  function write(value: ThriftValue): void {
    if (typeof value === 'bigint') varint((value << 1n) ^ (value >> 63n));
    else if (value instanceof Uint8Array) for (const byte of value) bytes.push(byte);
    else if (value instanceof Map) {
      let last = 0;
      for (const [id, field] of value) {
        const isNear = id > last && id - last <= 15;
        bytes.push((isNear ? (id - last) << 4 : 0) | field.type);
        if (!isNear) write(BigInt(id));
        write(field.value);
        last = id;
      }
      bytes.push(0);
    } else {
      const { itemType, items } = value;
      bytes.push((Math.min(items.length, LONG_LIST) << 4) | itemType);
      if (items.length >= LONG_LIST) varint(BigInt(items.length));
      for (const item of items) write(item);
    }
  }
  write(root);
  return Uint8Array.from(bytes);
}

/** The items of a list field, which may be changed in place. An absent field has none. */
export function itemsOf(struct: ThriftStruct, id: number): ThriftValue[] {
  const list = struct.get(id)?.value;
  return typeof list === 'object' && 'items' in list ? list.items : [];
}

export function asStruct(value: ThriftValue | undefined): ThriftStruct {
  assert(value instanceof Map, 'expected a Thrift struct');
  return value;
}

/** An integer field, or 0 if it is absent. */
export function integerOf(struct: ThriftStruct, id: number): bigint {
  const value = struct.get(id)?.value;
  return typeof value === 'bigint' ? value : 0n;
}

/** Adds to an integer field, if the struct has it. */
export function addTo(struct: ThriftStruct, id: number, amount: bigint): void {
  const field = struct.get(id);
  if (field) field.value = integerOf(struct, id) + amount;
}
