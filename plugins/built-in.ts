import type { Plugin } from './contract/index.js';
import { flashPlugin } from './flash/index.js';
import { i2cPlugin } from './i2c/index.js';
import { itracePlugin } from './itrace/index.js';
import { mcraPlugin } from './mcra/index.js';
import { mgetTempPlugin } from './mget-temp/index.js';
import { mstPlugin } from './mst/index.js';
import { mstdumpPlugin } from './mstdump/index.js';

export const BUILT_IN_PLUGINS: readonly Plugin[] = [
  mcraPlugin,
  flashPlugin,
  mgetTempPlugin,
  i2cPlugin,
  itracePlugin,
  mstdumpPlugin,
  mstPlugin,
];
