import { cleanUp, openScope } from './scope';

let scope = 0;
beforeEach(() => void (scope = openScope()));
afterEach(() => cleanUp(scope));
afterAll(() => cleanUp());
