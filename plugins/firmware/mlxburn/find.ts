// Finds the files that suit a card in the folders that the user names.
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import {
  type CommandHost,
  MftshError,
  hasCode,
  messageOf,
  readUserText,
} from '../../contract/index.js';
import { type Facts, compareVersions } from '../image/facts.js';
import { iniValues } from '../image/ini.js';
import { readRomFile, romsIn } from '../image/rom.js';

const MAX_INI_BYTES = 4 << 20;

export function filesIn(folder: string, form: RegExp, recursive = false): string[] {
  try {
    const names = readdirSync(folder, { recursive, encoding: 'utf8' }).filter((name) =>
      form.test(name),
    );
    return names
      .sort()
      .map((name) => join(folder, name))
      .filter((path) => statSync(path, { throwIfNoEntry: false })?.isFile());
  } catch (cause) {
    throw new MftshError('bad-file', `cannot list ${folder}: ${messageOf(cause)}`, { cause });
  }
}

export function theOnly(
  paths: readonly string[],
  what: string,
  place: string,
  hint: string,
): string {
  if (paths.length === 1 && paths[0] !== undefined) return paths[0];
  const problem =
    paths.length === 0
      ? `there is no ${what} in ${place}`
      : `more than one file is the ${what}: ${paths.join(', ')}`;
  throw new MftshError('bad-file', problem, { hint });
}

/** Of several for the board, the newest. */
export async function findImage(host: CommandHost, folder: string, psid: string): Promise<string> {
  const found: { path: string; version: string }[] = [];
  for (const path of filesIn(folder, /\.(bin|zip|xz|mfa2?)$/i)) {
    try {
      const { version } = await host
        .openWith('openImage', path, { psid })
        .fw.query({ quick: true });
      found.push({ path, version: version ?? '0' });
    } catch (error) {
      if (!hasCode(error, 'wrong-image', 'bad-file', 'no-image', 'unsupported')) throw error;
      if (error.code !== 'wrong-image') host.warn(`passed over: ${error.message}`);
    }
  }
  const [newest] = found.sort((a, b) => compareVersions(b.version, a.version));
  if (newest) return newest.path;
  throw new MftshError('wrong-image', `no image in ${folder} is for PSID ${psid}`);
}

export function findIni(folders: readonly string[], psid: string): string {
  const isForBoard = (path: string): boolean =>
    [...iniValues(readUserText(path, 'the board file', MAX_INI_BYTES))].some(
      ([key, value]) => /\.psid$/i.test(key) && value.replace(/\s*[;#].*|["']/g, '') === psid,
    );
  const [first = []] = folders
    .map((folder) => filesIn(folder, /\.ini$/i).filter(isForBoard))
    .filter((paths) => paths.length > 0);
  return theOnly(first, `.ini for PSID ${psid}`, folders.join(', '), 'Name it with -conf.');
}

/** A ROM of the same kinds as the card's, for its device. Undefined for a card with none. */
export function findRom(folder: string, { roms, deviceId }: Facts): string | undefined {
  if (!roms?.length) return undefined;
  const kinds = (list: typeof roms): string =>
    list
      .map(({ type, port, protocol }) => [type, port, protocol].join())
      .sort()
      .join();
  const suits = (path: string): boolean => {
    try {
      const offered = romsIn(readRomFile(path));
      return (
        kinds(offered) === kinds(roms) &&
        offered.every((rom) => rom.deviceId === null || rom.deviceId === deviceId)
      );
    } catch (error) {
      if (hasCode(error, 'bad-file')) return false;
      throw error;
    }
  };
  const what = `${roms.map(({ type }) => type).join(' and ')} ROM for device ${deviceId ?? 0}`;
  return theOnly(
    filesIn(folder, /\.m?rom$/i, true).filter(suits),
    what,
    folder,
    'Name it with -exp_rom.',
  );
}
