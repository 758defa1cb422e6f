import type { Context } from '../context';
import type { Part } from './part';
import { scan } from './scan';

/** The tree of a message's parts. Attached messages are not looked into. */
export async function readStructure(context: Context): Promise<Part> {
  return (await scan(context)) ?? (await import('../mailparser/read')).readWithMailParser(context);
}
