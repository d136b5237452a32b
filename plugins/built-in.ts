import type { Plugin } from './contract/index.js';
import { firmwarePlugin } from './firmware/index.js';
import { i2cPlugin } from './i2c/index.js';
import { mcraPlugin } from './mcra/index.js';
import { mgetTempPlugin } from './mget-temp/index.js';
import { mlxdumpPlugin } from './mlxdump/index.js';
import { mlxmcgPlugin } from './mlxmcg/index.js';
import { mlxregPlugin } from './mlxreg/index.js';
import { modulePlugin } from './module/index.js';
import { mstPlugin } from './mst/index.js';
import { mstdumpPlugin } from './mstdump/index.js';
import { pcktDropPlugin } from './pckt-drop/index.js';
import { portsPlugin } from './ports/index.js';
import { topPlugin } from './top/index.js';
import { tracePlugin } from './trace/index.js';
import { vpdPlugin } from './vpd/index.js';

export const BUILT_IN_PLUGINS: readonly Plugin[] = [
  mcraPlugin,
  mlxregPlugin,
  firmwarePlugin,
  vpdPlugin,
  mgetTempPlugin,
  portsPlugin,
  i2cPlugin,
  modulePlugin,
  tracePlugin,
  mstdumpPlugin,
  mlxdumpPlugin,
  mlxmcgPlugin,
  pcktDropPlugin,
  topPlugin,
  mstPlugin,
];
