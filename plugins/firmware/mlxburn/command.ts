import { dirname, join } from 'node:path';
import {
  CHIPS,
  type Command,
  type CommandHost,
  type Device,
  MftshError,
  parseChoice,
  parseCommandLine,
  parseNumber,
  refuseExtra,
  refuseFlags,
  usageError,
} from '../../contract/index.js';
import { Dialogue } from '../flint/dialogue.js';
import {
  BURN_FLAGS,
  ROUTE_FLAGS,
  SHARED_FLAGS,
  UID_FLAGS,
  burnOptionsOf,
  flagNames,
  joinLists,
  routeOptionsOf,
  uidOptionsOf,
} from '../flint/flags.js';
import { showQuery } from '../flint/image-verbs.js';
import type { Facts } from '../image/facts.js';
import { filesIn, findImage, findIni, findRom, theOnly } from './find.js';
import { MLXBURN_FLAGS, type MlxburnFlags, VPD_FLAGS, refuseUnpublished } from './flags.js';
import { runGenerator, withGeneratedImage } from './generator.js';
import { runVpd } from './vpd.js';

const SOURCES = ['image', 'img_dir', 'fw', 'fw_dir'] as const;
const OF_GENERATOR = ['conf', 'conf_dir', 'conf_dir_list', 'nofs_img'];
const OF_SOURCE = [
  ...SOURCES,
  ...OF_GENERATOR,
  'psid',
  'exp_rom',
  'exp_rom_dir',
  'striped_image',
  'vsd',
  'blank_guids',
  ...Object.keys(UID_FLAGS),
];
const EVERYWHERE = [
  'device',
  'yes',
  'no',
  'log',
  'silent',
  'verbosity',
  'ul',
  'dev_type',
  ...Object.keys(ROUTE_FLAGS),
];
const HEEDED = {
  vpd: Object.keys(VPD_FLAGS),
  query: ['query', 'qq', 'image', 'psid', 'striped_image'],
  fwver: ['fwver', 'image', 'fw', 'psid', 'striped_image'],
  wrimage: [...OF_SOURCE, 'wrimage', 'format', 'base_guid', 'vpd_r_file'],
  burn: [...OF_SOURCE, ...Object.keys(BURN_FLAGS), 'no_flash_verify'],
};

/** One run of mlxburn. */
class Run {
  readonly #flags: MlxburnFlags;
  readonly #host: CommandHost;
  readonly #dialogue: Dialogue;
  #dev: Device | undefined;
  #facts: Promise<Facts> | undefined;

  constructor(flags: MlxburnFlags, host: CommandHost, dialogue: Dialogue) {
    this.#flags = flags;
    this.#host = host;
    this.#dialogue = dialogue;
  }

  vpd(): Promise<void> {
    const { vpd_prog_rw, vpd_set_keyword } = this.#flags;
    return runVpd(
      this.#card((vpd_prog_rw ?? vpd_set_keyword) !== undefined),
      this.#flags,
      this.#dialogue,
    );
  }

  query(): Promise<void> {
    return showQuery(
      { dev: this.#cardOrImage(), flags: this.#flags, dialogue: this.#dialogue },
      false,
    );
  }

  async fwver(): Promise<void> {
    const { fw } = this.#flags;
    const said = fw === undefined ? undefined : (await runGenerator(['-fw', fw, '-fwver'])).trim();
    if (said !== undefined) {
      this.#dialogue.result(
        { version: /\d+\.\d+\.\d+/.exec(said)?.[0] ?? null, runningVersion: null },
        ...said.split('\n'),
      );
      return;
    }
    const { version, runningVersion } = await this.#cardOrImage().fw.query(
      routeOptionsOf(this.#flags),
    );
    const pending =
      runningVersion !== null && runningVersion !== version
        ? [`-I- FW Version on flash: ${version ?? 'N/A'}`]
        : [];
    this.#dialogue.result(
      { version, runningVersion },
      `-I- FW Version: ${runningVersion ?? version ?? 'N/A'}`,
      ...pending,
    );
  }

  async wrimage(): Promise<void> {
    const flags = this.#flags;
    if (parseChoice(flags.format ?? 'BINARY', 'format', ['BINARY', 'IMAGE']) === 'IMAGE') {
      throw usageError('-format IMAGE has no public description, so mftsh writes only BINARY');
    }
    if (flags.base_guid !== undefined)
      refuseFlags(flags, Object.keys(UID_FLAGS), 'cannot go with -base_guid');
    await this.#withImage(async (path, rom) => {
      const psid = flags.psid ?? (flags.img_dir === undefined ? undefined : await this.#psid());
      const { fw } = this.#host.openWith('openImage', path, { psid });
      this.#checkType(await fw.query());
      const uids =
        flags.base_guid === undefined
          ? uidOptionsOf(flags)
          : { uid: flags.base_guid, factory: true };
      const changes = {
        ...uids,
        rom,
        vsd: flags.vsd,
        blankGuids: flags.blank_guids,
        striped: flags.striped_image,
        vpd: flags.vpd_r_file,
      };
      this.#dialogue.result(
        await fw.save(flags.wrimage ?? '', changes),
        '-I- Image generation completed successfully.',
      );
    });
  }

  async burn(): Promise<void> {
    const flags = this.#flags;
    const { fw } = this.#card(true);
    await this.#withImage(async (path, rom) => {
      const options = { ...burnOptionsOf(flags), rom, ...(flags.nofs_img && { failsafe: false }) };
      await this.#dialogue.burn((control) => fw.burn(path, { ...options, ...control }));
      if (!flags.dry_run) this.#dialogue.say('-I- Image burn completed successfully.');
    });
  }

  #inform(text: string): void {
    if (this.#flags.verbosity?.toUpperCase() !== 'ERROR') this.#dialogue.say(`-I- ${text}`);
  }

  #card(writes = false): Device {
    this.#dev ??= this.#dialogue.openCard(this.#flags.device, writes);
    this.#checkChip([this.#dev.info.hardwareId ?? 0], this.#dev.name);
    return this.#dev;
  }

  #checkChip(hardwareIds: number[], what: string): void {
    const { dev_type } = this.#flags;
    if (dev_type === undefined) return;
    const id = parseNumber(dev_type, 'device type');
    const named = CHIPS.filter(({ pciIds, recoveryIds }) =>
      [...pciIds, ...recoveryIds].includes(id),
    );
    if (named.length === 0) throw usageError(`-dev_type ${id} is no chip that mftsh knows`);
    if (!named.some(({ hardwareId }) => hardwareIds.includes(hardwareId)))
      throw new MftshError(
        'wrong-image',
        `${what} is not of -dev_type ${id}, which is ${named[0]?.name ?? ''}`,
      );
  }

  #checkType(facts: Facts): Facts {
    if (facts.chips.length > 0)
      this.#checkChip(
        facts.chips.map(({ hardwareId }) => hardwareId),
        'the image',
      );
    return facts;
  }

  #cardOrImage(): Device {
    const { image, device, psid, striped_image: striped } = this.#flags;
    if (image !== undefined && device !== undefined)
      throw usageError('Give -dev or -image, but not both');
    return image === undefined
      ? this.#card()
      : this.#host.openWith('openImage', image, { psid, striped });
  }

  #cardFacts(): Promise<Facts> {
    if (!this.#facts) this.#inform('Querying device ...');
    return (this.#facts ??= this.#card().fw.query({
      ...routeOptionsOf(this.#flags),
      quick: this.#flags.qq,
    }));
  }

  async #psid(): Promise<string> {
    const psid = this.#flags.psid ?? (await this.#cardFacts()).psid;
    if (psid !== null) return psid;
    throw new MftshError('no-image', 'the card has no PSID to choose by', {
      hint: 'Name the file, or give --psid.',
    });
  }

  async #rom(home: string): Promise<string | undefined> {
    const { exp_rom, exp_rom_dir } = this.#flags;
    if (exp_rom?.toUpperCase() !== 'AUTO')
      return (refuseFlags(this.#flags, ['exp_rom_dir'], 'goes with -exp_rom AUTO'), exp_rom);
    const rom = findRom(exp_rom_dir ?? join(home, 'exp_rom'), await this.#cardFacts());
    this.#inform(
      rom === undefined
        ? 'The device has no expansion ROM, so none is added.'
        : `Using auto detected expansion ROM: ${rom}`,
    );
    return rom;
  }

  async #ini(home: string): Promise<string> {
    const { conf, conf_dir, conf_dir_list } = this.#flags;
    if (conf !== undefined)
      return (
        refuseFlags(this.#flags, ['conf_dir', 'conf_dir_list'], 'cannot go with -conf'),
        conf
      );
    const named = [conf_dir ?? [], conf_dir_list?.split(',') ?? []].flat();
    const psid = await this.#psid();
    const ini = findIni(named.length > 0 ? named : [home], psid);
    this.#inform(`Using auto detected configuration file: ${ini} (PSID = ${psid})`);
    return ini;
  }

  async #withImage(use: (path: string, rom: string | undefined) => Promise<void>): Promise<void> {
    const flags = this.#flags;
    if (SOURCES.filter((name) => flags[name] !== undefined).length !== 1)
      throw usageError('Give one of -image, -img_dir, -fw and -fw_dir');
    if ((flags.fw ?? flags.fw_dir) === undefined) {
      refuseFlags(flags, OF_GENERATOR, 'goes with -fw: a built image cannot be built again');
      const image =
        flags.image ?? (await findImage(this.#host, flags.img_dir ?? '', await this.#psid()));
      if (flags.image === undefined) this.#inform(`Using auto detected image file: ${image}`);
      return use(image, await this.#rom(dirname(image)));
    }
    const mlx =
      flags.fw ??
      theOnly(
        filesIn(flags.fw_dir ?? '', /\.mlx$/i),
        '.mlx',
        flags.fw_dir ?? '',
        'Name it with -fw.',
      );
    const args = [
      '-fw',
      mlx,
      '-conf',
      await this.#ini(dirname(mlx)),
      ...(flags.nofs_img ? ['-nofs_img'] : []),
      ...(flags.dev_type ? ['-dev_type', flags.dev_type] : []),
    ];
    const rom = await this.#rom(dirname(mlx));
    this.#inform('Generating image ...');
    return withGeneratedImage(args, (image) => use(image, rom));
  }
}

export const mlxburnCommand: Command = {
  name: 'mlxburn',
  summary: 'Chooses, adapts and burns an image, and reads and writes VPD.',
  usage: `-dev DEVICE | -wrimage FILE  SOURCE [SWITCH]...
  mlxburn -dev DEVICE -query | -fwver | -vpd | -vpd_rw
  mlxburn -dev DEVICE -vpd_prog_rw FILE | -vpd_set_keyword KEYWORD=VALUE

SOURCE is one of these. The last two need the vendor's own mlxburn on the PATH.
  -image FILE, -img_dir DIR   a built image; the newest in DIR for the card's PSID
  -fw FILE, -fw_dir DIR       an .mlx, with -conf FILE or the .ini for the card's PSID from
                              beside it, -conf_dir DIR or -conf_dir_list DIR,DIR
  -exp_rom FILE|AUTO          put in this ROM, or one like the card's from -exp_rom_dir DIR
  -dev_type ID                refuse any other chip
  -force                      answer yes
  -V ERROR                    leave out the progress lines
With -wrimage: -format BINARY, -striped_image, -blank_guids, -base_guid GUID, -vpd_r_file FILE.
A burn also takes the switches of "flint -hh".`,
  get moreFlags(): string[] {
    return flagNames(SHARED_FLAGS);
  },
  async run(args, host): Promise<void> {
    const { flags, operands } = parseCommandLine(joinLists(args), MLXBURN_FLAGS);
    refuseExtra(operands);
    refuseUnpublished(flags);
    if (flags.verbosity !== undefined)
      parseChoice(flags.verbosity, 'verbosity', ['ERROR', 'WARNING', 'INFORM', 'DEBUG']);
    const given = Object.keys(flags);
    const job = HEEDED.vpd.some((name) => given.includes(name))
      ? 'vpd'
      : ((['query', 'fwver', 'wrimage'] as const).find((name) => given.includes(name)) ?? 'burn');
    const idle = given.find((name) => !EVERYWHERE.includes(name) && !HEEDED[job].includes(name));
    if (idle)
      throw usageError(`-${idle} has no effect on ${job === 'burn' ? 'a burn' : `-${job}`}`);
    const dialogue = new Dialogue(host, flags);
    await dialogue.logging(['mlxburn', ...args], async () => new Run(flags, host, dialogue)[job]());
  },
};
