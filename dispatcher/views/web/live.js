// The live map, for looking only.

import { Api } from "dispatcher/common/api.js";
import { embedded } from "dispatcher/common/dom.js";
import { Dashboard } from "dispatcher/dashboard.js";
import { watch } from "dispatcher/watching.js";

// The daemon has swapped the token for a cookie.
history.replaceState(null, "", location.pathname + location.hash);
watch({ api: new Api(), tiles: embedded().tiles, dashboard: new Dashboard() });
