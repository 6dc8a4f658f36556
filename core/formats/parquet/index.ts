import type { Format } from '../format.ts';

export const parquet: Format = {
  id: 'parquet',
  // `PARE` is the encrypted kind. Thrift's binary follows, which tells both from a header such as `PAR1,PAR2`.
  matches: ({ bytes }) => /^PAR[1E]/.test(bytes.toString('latin1', 0, 4)) && bytes.subarray(4, 64).some(isControl),
  open: async (file, options) => (await import('./open.ts')).openParquet(file, options),
};

function isControl(byte: number): boolean {
  return byte < 0x20 && byte !== 0x09 && byte !== 0x0a && byte !== 0x0d;
}
