import { randomBytes, randomUUID } from 'node:crypto';
import { loadSettings, type Environment } from '#config';
import { sha256, tempFolder } from '../../../test/harness';
import { Storage } from '..';

/** Random bytes with their description. They come in chunks that fit no frame of an encrypted file. */
export function makeObject(size = 1000, filename = 'report.pdf') {
  const content = randomBytes(size);
  const info = {
    key: `${randomUUID()}/1`,
    size,
    contentType: 'text/html',
    filename,
    sha256: sha256(content),
  };
  function* bytes() {
    for (let at = 0; at < size; at += 50_001) yield content.subarray(at, at + 50_001);
  }
  return { content, info, bytes, key: info.key };
}

export function openStorage(environment: Environment = {}) {
  const { settings } = loadSettings(['worker'], { LOCAL_STORAGE_PATH: tempFolder(), ...environment }, '');
  return new Storage(settings, { error() {}, warn() {}, info() {}, debug() {} });
}
