import { bytesOf } from './messages';

export function word(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32LE(value);
  return bytes;
}

export function counted(value: string | Buffer): Buffer {
  const { length } = Buffer.from(value);
  return bytesOf(word(length), value, Buffer.alloc(-length & 3));
}

export function attribute(id: number, value: string | Buffer): Buffer {
  const bytes = Buffer.from(value);
  const checksum = word(bytes.reduce((sum, byte) => sum + byte, 0)).subarray(0, 2);
  return bytesOf('\x02', word(id), word(bytes.length), bytes, checksum);
}

export function properties(...list: Buffer[][]): Buffer {
  return bytesOf(word(list.length), ...list.flat());
}

export function file(name: string | Buffer, data: string): Buffer {
  return bytesOf(attribute(0x9002, ''), attribute(0x8010, bytesOf(name, '\0')), attribute(0x800f, data));
}

export function tnef(...attributes: Buffer[]): Buffer {
  return bytesOf(word(0x223e9f78), '\x01\0', ...attributes);
}
