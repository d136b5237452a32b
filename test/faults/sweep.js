// Runs one operation again and again on a fresh card, with each of its accesses going wrong in turn.
import { mkdirSync, readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { BUILT_IN_PLUGINS } from '../../plugins/built-in.ts';
import { PERMISSIONS } from '../../plugins/contract/device.ts';
import { Catalog } from '../../plugins/runtime/catalog.ts';
import { Session } from '../../plugins/runtime/session.ts';
import { ERROR_CODES, MftshError } from '../../transports/core/errors.ts';
import { FLASH_GATEWAY_LAYOUTS } from '../../transports/core/flash-gateway-layouts.ts';
import { heldNow, releaseEverything } from '../../transports/core/holdings.ts';
import { inbandTransport } from '../../transports/inband/transport.ts';
import { boardFor } from '../../transports/sim/board.ts';
import { Card } from '../../transports/sim/card/card.ts';
import { SimNode } from '../../transports/sim/fabric/node.ts';
import { SimSubnet, simAdapters } from '../../transports/sim/fabric/subnet.ts';
import { bootImage } from '../../transports/sim/images/boot-rom.ts';
import { initialFlash } from '../../transports/sim/images/initial-flash.ts';
import { parseSpec } from '../../transports/sim/spec.ts';
import { simTransport } from '../../transports/sim/transport.ts';
import { scratch } from '../support/paths.js';
import { FAULTS, Injector, clock } from './injector.js';

export const catalog = new Catalog(BUILT_IN_PLUGINS);

/** The full sweep takes minutes. It tries every access, and samples only where there are thousands. */
const IS_FULL = process.env.MFTSH_SWEEP === 'full';
const [THOUSANDS, FULL_SAMPLE] = [2000, 48];
const EDGE_POINTS = 8;
/** About what one case may spend, counting the setting up of a run as so many accesses. */
const [ACCESS_BUDGET, ACCESSES_PER_START] = [12_000, 250];

const flashes = new Map();
const warnings = [];

/** Making a `dev` costs more than most runs, so one serves each name, over the newest target. */
const devices = new Map();

function deviceOver(name, target) {
  const known = devices.get(name);
  if (known) return Object.assign(known, { target });
  const slot = { target };
  const latest = (key) => ({
    get(_, member) {
      const capability = slot.target.capabilities[key];
      return capability[member]?.bind?.(capability) ?? capability[member];
    },
  });
  const capabilities = Object.entries(target.capabilities).map(([key, each]) => [
    key,
    each instanceof MftshError ? each : new Proxy({}, latest(key)),
  ]);
  const open = () => ({ ...target, capabilities: Object.fromEntries(capabilities) });
  slot.session = new Session(catalog, [{ resolve: (given) => given, open }], PERMISSIONS);
  slot.session.hooks.warn = (text) => warnings.push(text);
  slot.dev = slot.session.open(name);
  devices.set(name, slot);
  return slot;
}

/** A new card, its injector and its open `dev`. `flash` is used in place, so it must be put back. */
function rig(name, flash) {
  const spec = parseSpec(name.replace('in-band ', ''));
  const card = new Card(spec, 0, () => flash?.working ?? initialFlash(spec, boardFor(spec, 0)));
  const injector = new Injector(card);
  const isInBand = name.startsWith('in-band');
  const subnet =
    isInBand && Object.assign(new SimSubnet([new SimNode(card, {})]), { onSend: injector.mishap });
  const target = subnet
    ? inbandTransport(simAdapters([subnet])).open('lid-3')
    : simTransport({ card: () => card }, false).open(spec.name);
  return { card, injector, isInBand, ...deviceOver(name, target) };
}

function flashOf(name) {
  if (!flashes.has(name)) {
    const pristine = rig(name.replace('-recovery', '')).card.flash.contents;
    flashes.set(name, { pristine, working: Buffer.from(pristine) });
  }
  return flashes.get(name);
}

/** An expansion ROM with one version record. Source: mstflint mlxfwops/lib/fw_ops.cpp. */
function smallRom() {
  const rom = Buffer.alloc(512);
  rom.set([0x55, 0xaa, 1]);
  rom.write('mlxsign:', 64);
  rom.set([3, 0, 0x10, 0, 1, 0, 4, 0, 0, 0, 0, 0], 72);
  rom[511] = -rom.reduce((sum, byte) => sum + byte);
  return rom;
}

/** Moves to a folder of its own, below the files that the cases read. */
export async function makeInputs() {
  process.chdir(scratch({ 'list.csv': '#Addr, Size\n0x1000,6,\n0x2000,3,\n' }));
  for (const [name, version] of [
    ['sim:cx5,size=4,update=legacy', '16.36.1000'],
    ['sim:cx3pro,size=2', '2.43.1000'],
  ]) {
    const { dev } = rig(name);
    const stem = dev.info.hardwareId;
    await rig(`${name},fw=${version}`).dev.fw.save(`${stem}-new.bin`);
    await dev.fw.backup(`${stem}-backup`);
    await dev.dump.snapshot(`${stem}-snapshot`, { list: 'list.csv' });
    writeFileSync(`${stem}-rom`, smallRom());
    writeFileSync('vpd.bin', dev.vpd.read().bytes);
  }
  mkdirSync('run');
  process.chdir('run');
}

function pausesOf({ cr, spec }) {
  const { cacheReplacementEnable, decryptionEnable } =
    FLASH_GATEWAY_LAYOUTS[spec.chip.flash.layout];
  return [cacheReplacementEnable, decryptionEnable ?? 0].map((address) => cr.peek(address));
}

async function runOnce(name, how, fault, at) {
  const flash = flashOf(name);
  Object.assign(clock, { slept: 0, runs: how.realTime ?? false });
  const { card, injector, session, dev, isInBand } = rig(name, flash);
  const prepared = await how.before?.(dev);
  const [pauses, unchanged] = [pausesOf(card), how.unchanged?.(dev)];
  const seen = { problems: [] };
  const expect = (holds, problem) => holds || seen.problems.push(problem);
  warnings.length = 0;
  injector.arm(fault, at);
  try {
    seen.answer = await how.run(dev, prepared, warnings);
  } catch (error) {
    seen.error = error;
  }
  seen.accesses = injector.count;
  injector.disarm();
  if (fault === 'interruption') await how.after?.(dev);
  const { error } = seen;
  const isNamed = error instanceof MftshError && ERROR_CODES.includes(error.code);
  if (error && !isNamed) seen.problems.push(`an error with no name: ${error.stack}`);
  expect(heldNow().length === 0, `still listed: ${heldNow().join(', ')}`);
  releaseEverything();
  if (!injector.gone) {
    // With its answer lost, nobody can tell whether a read took a semaphore. The error says so.
    const isOwnedUp = isInBand && error?.code === 'outcome-unknown';
    const held = Object.keys(card.semaphores.held());
    expect(held.length === 0 || isOwnedUp, `still held: ${held.join(', ')}`);
    expect(isDeepStrictEqual(pausesOf(card), pauses), 'the flash is left paused');
    expect(isDeepStrictEqual(how.unchanged?.(dev), unchanged), 'a setting was not put back');
  }
  if (how.retries && error && !injector.gone && !isInBand) await how.run(dev, prepared);
  injector.gone = false;
  const contents = flash.working;
  if (how.mustBoot && card.flashChanged && !card.spec.recovery)
    expect(bootImage(contents, card.spec.chip), 'no image boots');
  if (!error && fault === 'unplug')
    for (const lock of Object.keys(card.semaphores.held())) card.semaphores.write(lock, 0);
  if (!error) {
    seen.state = {
      own: how.state?.(dev),
      cr: [0, 4, 8].map((offset) => card.cr.peek(0x1000 + offset)),
      vpd: card.vpd.bytes,
      settings: card.settings,
      flash: card.flashChanged && Buffer.from(contents),
    };
  }
  seen.files = {};
  for (const file of readdirSync('.')) {
    if (how.isSound) expect(how.isSound(session, file, !error), `${file} is not sound`);
    else seen.files[file] = readFileSync(file);
    rmSync(file);
  }
  expect(card.referee.violations.length === 0, `the card objects: ${card.referee.violations[0]}`);
  if (card.flashChanged) flash.pristine.copy(flash.working);
  return seen;
}

/** Both ends, where locks are taken and freed, and between them a spread that no period matches. */
function pointsAmong(accesses, most, fault) {
  const all = Array.from({ length: Math.min(accesses, most) }, (_, index) => index + 1);
  if (accesses <= most) return all;
  const edge = Math.min(EDGE_POINTS, most >> 2);
  const turn = FAULTS.indexOf(fault) * most;
  const spread = (index) => 1 + Math.floor((((turn + index) * 0.618034) % 1) * accesses);
  return all.map((n) => (n <= edge ? n : n <= 2 * edge ? accesses + edge + 1 - n : spread(n)));
}

/** Gives the `accesses` of a clean run, how many `runs` were made and `failed`, and the `problems`. */
export async function sweep(name, how) {
  const right = await runOnce(name, how);
  if (right.error && !how.mayRefuse) throw right.error;
  const { accesses } = right;
  const affordable = Math.max(3, Math.floor(ACCESS_BUDGET / (accesses + ACCESSES_PER_START)));
  const most = IS_FULL ? (accesses < THOUSANDS ? accesses : FULL_SAMPLE) : affordable;
  const tally = { accesses, runs: 0, failed: 0, problems: [...right.problems] };
  for (const fault of FAULTS) {
    for (const at of pointsAmong(accesses, most, fault)) {
      const { problems, error, ...got } = await runOnce(name, how, fault, at);
      const differs = (part) => !isDeepStrictEqual(got[part], right[part]);
      for (const part of error ? [] : ['answer', 'state'].filter(differs))
        problems.push(`a wrong ${part}`);
      for (const file of Object.keys(error ? got.files : { ...got.files, ...right.files })) {
        if (!isDeepStrictEqual(got.files[file], right.files[file]))
          problems.push(`${file} is not whole`);
      }
      if (error?.code === 'interrupted' && fault !== 'interruption') problems.push('a wrong error');
      tally.runs++;
      if (error) tally.failed++;
      tally.problems.push(...problems.map((each) => `${fault} at ${at}: ${each} (${error?.code})`));
    }
  }
  return tally;
}
