import { expectSoundReceivers } from '../docs/receiver-examples';

test('the Python receiver works with Postern', () =>
  expectSoundReceivers(['python3', 'examples/receiver.py']));
