// Plain JavaScript means what it means in Node, whose own REPL is the witness.
import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { checkLines, openPrompt } from '../../support/prompt.js';
import { mftsh, run } from '../../support/run.js';
import { CTRL_C, CTRL_U } from '../../support/terminal.js';

/** Each ends in a number, a boolean or nothing, which both show alike. */
const LINES = `
for (var i = 0; i < 3; i++);
i
var x = 5; var x; x
{ var inBlock = 1; let hidden = 2 }
inBlock + (typeof hidden).length
if (false) { var never = 1 }
never === undefined
for (var key in { ab: 1 }); for (var [first] of [[7]]); key.length + first
try { var tried = 4 } finally { var last = 5 }
tried + last
switch (1) { case 1: var chosen = 6 }
chosen
{ function fromBlock() { return 8 } } 0
fromBlock()
hoisted(); function hoisted() { return 9 }; hoisted()
function helper() { return 1 } function caller() { return helper() }
function helper() { return 2 }
caller()
function once() { once = () => 20; return 10 }
once() + once()
if (x > 1) 11; else 12
try { nope } catch { 13 }
for (const n of [1, 2]) n * 7
let unset; unset === undefined
let { a, b: [c] = [3], ...rest } = { a: 1, z: 2 }; a + c + rest.z
const named = () => {}; class Shape { static sides = x }; named.name.length + Shape.sides
const tools = { Maker: class { n = 14 } }; new tools.Maker().n
const absent = null; absent?.a.b.c() === undefined
const counter = { n: 0, next() { return ++this.n } }; counter.next() + (counter.next)() + counter['next']()
delete counter.n, 'n' in counter
typeof undeclared === 'undefined'
(function () { return this === globalThis })()
'use strict'; (function () { return this === undefined })()
outer: for (;;) for (;;) break outer
let order = ''; Promise.resolve().then(() => order += 'b'); order += counter.next.name; order.length
1 < x > 0
x /2/ 1
[x<a, x>(i-1)].filter(Boolean).length + (a<x|i>(1))
const performance = 15; performance
(await Promise.resolve(16))
var _ = 17
18
_
`
  .trim()
  .split('\n');

t.test('each line gives what the REPL of Node gives', async (t) => {
  const input = LINES.map((line) => `${line.replace('await Promise.resolve', '')}\n'#'\n`).join('');
  const theirs = run(process.execPath, ['-i'], {
    input: input.replaceAll("'#'", "void console.log('#')"),
  })
    .stdout.replace(/^Welcome.*\n.*\n|> |undefined\n|Expression assignment.*\n/g, '')
    .split('#\n');
  t.equal(theirs.length, LINES.length + 1);
  const terminal = await openPrompt(t);
  await checkLines(
    t,
    terminal,
    LINES.map((line, index) => [line, theirs[index].trim()]),
  );
});

t.test("a name of the user's may be one that the shell needs", async (t) => {
  await checkLines(t, await openPrompt(t), [
    ['function process(data) { return data.length }', ''],
    ["const { setTimeout } = require('node:timers/promises'), { Map = 2 } = {}", ''],
    ["import { URL } from 'node:url'", ''],
    ['await setTimeout(1, process([1, 2]) + Map + ({ process }).process([1]) + URL.length)', '6'],
    ['dev.temp.read()', '47 °C'],
    ['flint q | grep -c PSID', '1'],
  ]);
});

t.test('programs get no new output from a block', async (t) => {
  const code = 'let sum = 0; for (var i = 0; i < 3; i++) sum += i';
  t.equal(mftsh(['--sim'], { input: `${code}\nsum + i\n` }).stdout, '6\n');
});

t.test('Ctrl-C ends a loop wherever it spins', async (t) => {
  const terminal = await openPrompt(t);
  await terminal.enter('function spin() { while (true) try { for (;;); } catch {} }');
  const loops = ['await sleep(1); for (;;);', 'for (;;) await 0', 'dev.fw.query().psid; spin()'];
  for (const [index, code] of loops.entries()) {
    terminal.type(`${code.replace(/for|spin/, `print('at', ${index}); $&`)}\r`);
    await terminal.shows(new RegExp(`^at ${index}$`, 'm'));
    terminal.type(CTRL_C);
    await terminal.shows(new RegExp(`^at ${index}\n.*interrupted`, 'm'));
    t.equal(await terminal.enter('6 * 7'), '42', code);
  }
  terminal.type(`sleep('1h')\r${CTRL_C}`);
  await terminal.shows(/1h'\)\n.*interrupted/);
});

t.test('Ctrl-C as a line begins or ends never kills the shell', async (t) => {
  const terminal = await openPrompt(t);
  for (let round = 0; round < 200; round++) {
    terminal.type('1');
    await sleep(1);
    terminal.type('\r');
    // A timer is too coarse to find those moments.
    for (const end = performance.now() + round / 60; performance.now() < end;);
    terminal.type(CTRL_C);
    await sleep(25);
  }
  await sleep(500);
  terminal.type(`${CTRL_U}6 * 7\r`);
  await terminal.shows(/7\n.*\n.*>$/);
  t.equal(terminal.text().split('\n').at(-2), '42');
});

t.test('what comes from the background goes above the line that is being typed', async (t) => {
  const terminal = await openPrompt(t);
  await terminal.enter(
    "void process.once('SIGWINCH', () => { print('a'); console.log('b'); Promise.reject(new Error('c')) })",
  );
  terminal.type('6 *');
  await terminal.shows(/6 \*$/);
  process.kill(terminal.pid, 'SIGWINCH');
  await terminal.shows(/\na\nb\nError: c\n.*\n +\^\n.*> 6 \*$/);
  t.equal(await terminal.submit(' 7'), '42');
});

t.test('Ctrl-Z with no shell to return to leaves a working prompt', async (t) => {
  const terminal = await openPrompt(t);
  terminal.type('6 *\x1a');
  await terminal.shows(/6 \*\n.*6 \*$/);
  terminal.type(`${'\x7f'.repeat(3)}1 + 1`);
  await terminal.shows(/> 1 \+ 1$/);
  t.equal(await terminal.submit(), '2');
});
