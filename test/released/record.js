// Records a release, which every later one is then held to:
//   node setup.js && node --import ./test/loader/register.js test/released/record.js NAME
import { writeFileSync } from 'node:fs';
import { fixture } from '../support/paths.js';
import { PROMPT_LINES } from './calls.js';
import { operationPaths } from './declarations.js';
import { describeBehaviour, withDeclarations } from './describe.js';

const [name] = process.argv.slice(2);
if (!name) throw new Error('give the name of the release');

const { behaviour, failures } = await describeBehaviour();
if (failures.length > 0) throw new Error(`these calls fail:\n${failures.join('\n')}`);
const surface = await withDeclarations(behaviour);
writeFileSync(fixture(`released/${name}.json`), surface.toText(), { flag: 'wx' });

const lines = PROMPT_LINES.flat(2).join('\n');
const uncalled = operationPaths().filter((path) => !lines.includes(`.${path}(`));
if (uncalled.length > 0) console.log(`calls.js has no line for: ${uncalled.join(', ')}`);
