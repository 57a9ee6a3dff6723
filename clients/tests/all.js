// One process, so that all the tests share one gateway.

import "./apollo.test.js";
import "./federation.test.js";
import "./clients.test.js";
