import { cleanUp, openScope } from './scope';

process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';

let scope = 0;
beforeEach(() => void (scope = openScope()));
afterEach(() => cleanUp(scope));
afterAll(() => cleanUp());
