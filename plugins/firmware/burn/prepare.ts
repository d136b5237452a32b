// Reads the card and the image, makes every check, and plans every write. It changes nothing.
import { MftshError, type TaskContext, hasCode } from '../../contract/index.js';
import { loadImageFile } from '../archive/load.js';
import { type CardState, awaitsReset, imageOn, readCard } from '../card.js';
import { controlledFacts, isControlled } from '../controlled/query.js';
import { openFlash } from '../flash/open-flash.js';
import { payloadOf } from '../image/digest.js';
import { withRom } from '../image/edit.js';
import { type Facts, NOTHING_KNOWN, deviceDataFacts, factsOf } from '../image/facts.js';

import { type Image, sectionNamed } from '../image/model.js';
import { checkWhole, readImage, readImageAt, refuseEncrypted } from '../image/read.js';
import { ROM_SECTIONS } from '../image/rom.js';
import type { BurnOptions } from '../options.js';
import { checkUnlocked } from '../secure-host.js';
import { keepsRom, refuseClashes, romQuestions, withGivenRom, withIdentity } from './carry-over.js';
import {
  type Question,
  canBeFailsafe,
  checkChip,
  checkDeviceDataLayout,
  checkNoTimestamp,
  checkSpeedGrade,
  mixesSlots,
  psidQuestions,
  securityQuestions,
  settingsQuestions,
  versionQuestions,
  wrongImage,
} from './checks.js';
import { type DeviceData, layOut, otherSlot, touchedBy } from './layout.js';
import { type BurnPlan, describeChange, hasIdentity } from './plan.js';
import { sendImage, writeImage } from './write.js';
import { deviceDataOn, identityLeftOn } from './remnants.js';

export interface PreparedBurn {
  readonly plan: BurnPlan;
  /** Returns whether a reset short of a power cycle will find the new image. */
  run(): Promise<boolean>;
}

/** What firmware will not do in an update of its own. */
const HOST_ONLY = ['allowPsidChange', 'useDeviceRom', 'useImageDeviceData'] as const;
const HOST_ONLY_WHEN_FALSE = ['failsafe', 'checkChip', 'verify'] as const;

async function loadVerified(
  context: TaskContext,
  path: string,
  options: BurnOptions,
  cardPsid: string | null,
): Promise<Image> {
  const { medium } = await loadImageFile(
    context,
    { path, psid: options.psid ?? null, striped: options.striped ?? false },
    cardPsid,
  );
  const image = await readImage(medium, { wants: 'all' });
  refuseEncrypted(image, 'burn');
  checkWhole(image);
  checkChip(context, factsOf(image), options, true);
  refuseClashes(image.format, options);
  return withGivenRom(image, options);
}

/** Why the host must write the flash itself, if it must. */
function hostOnlyReason(
  context: TaskContext,
  next: Facts,
  options: BurnOptions,
): string | undefined {
  if (next.updateMethod !== 'fw_ctrl') return 'the image is of a kind that firmware cannot take';
  const option =
    HOST_ONLY.find((name) => options[name]) ??
    HOST_ONLY_WHEN_FALSE.find((name) => options[name] === false);
  if (option) return `firmware does not offer ${option}: ${String(options[option])}`;
  return context.identity().chip.key === 'quantum2' && context.device.info.pciAddress !== null
    ? 'Quantum-2 is not updated that way over PCI'
    : undefined;
}

/** `card` is undefined where firmware keeps its flash to itself. */
function prepareControlled(
  context: TaskContext,
  current: Facts,
  card: CardState | undefined,
  image: Image,
  options: BurnOptions,
): PreparedBurn {
  const { uids, guids, macs, vsd, runningVersion } = current;
  const next = {
    ...factsOf(withIdentity(image, null, options, false)),
    uids,
    guids,
    macs,
    vsd,
    slot: null,
  };
  const questions = [
    ...psidQuestions(current, next, options),
    ...versionQuestions(current, next),
    ...romQuestions(current, next, false, options),
  ];
  checkNoTimestamp(context);
  const payload = payloadOf(image);
  const protection = card?.flash.protection() ?? [];
  // Firmware writes one slot and unmarks the other, and does not say which is which.
  card?.flash.checkUnprotected(
    [0, image.slotBytes ?? 0].map((address) => ({ address, bytes: payload.length })),
    protection,
  );
  return {
    plan: {
      route: 'mcc',
      failsafe: true,
      runningVersion,
      ...describeChange(current, next, false),
      protection,
      questions,
    },
    run: async () => (
      await sendImage(context, payload, { old: current.version, new: next.version }),
      true
    ),
  };
}

async function cardIfReadable(context: TaskContext): Promise<CardState | undefined> {
  try {
    return await readCard(context, openFlash(context, { useFirmware: true }), { wants: [] });
  } catch (error) {
    if (hasCode(error, 'firmware-refused', 'unsupported', 'no-device')) return undefined;
    throw error;
  }
}

async function romOn(current: Image): Promise<Buffer | null> {
  const romOf = (image: Image): Buffer | undefined => sectionNamed(image, ...ROM_SECTIONS)?.data;
  return (
    romOf(current) ??
    romOf(await readImageAt(current.medium, { wants: ROM_SECTIONS }, current.start)) ??
    null
  );
}

function riskQuestions(
  card: CardState,
  current: Facts | null,
  failsafe: boolean,
  options: BurnOptions,
): Question[] {
  const questions: Question[] = [];
  if (current && awaitsReset(card, current)) {
    const text = `${current.version ?? ''} is waiting for a reset. This burn overwrites ${card.runningVersion ?? ''}, which is running from the flash and may hang.`;
    questions.push({ id: 'reset-pending', text, isChosen: false });
  }
  if (!failsafe) {
    const scope = options.useImageDeviceData
      ? ' The device data, with the GUIDs, will be overwritten.'
      : '';
    const text = `Burn process will not be failsafe.${scope} If it fails, the card may not boot.`;
    questions.push({ id: 'not-failsafe', text, isChosen: options.failsafe === false });
  }
  return questions;
}

async function prepareDirect(
  context: TaskContext,
  load: (psid: string | null) => Promise<Image>,
  options: BurnOptions,
): Promise<PreparedBurn> {
  const card = await readCard(context, openFlash(context, options), {
    wants: options.quick ? [] : ROM_SECTIONS,
  });
  const old = card.image instanceof Error ? null : card.image;
  if (old) refuseEncrypted(old, 'burn');
  const onCard = await deviceDataOn(context, card);
  const factsLeft = (data: DeviceData | null): Facts | null => {
    const left = data && deviceDataFacts(data);
    return left && { ...NOTHING_KNOWN, ...left, psid: left.originalPsid ?? null, roms: [] };
  };
  const known = old ? factsOf(old) : factsLeft(onCard);
  const given = await load(known?.psid ?? null);
  const current = known ?? factsLeft(await identityLeftOn(card, given));
  const offered = factsOf(given);
  checkChip(context, offered, options);
  checkSpeedGrade(context, offered, options);
  if (card.flash.route.name === 'firmware') checkNoTimestamp(context);
  const questions = [
    ...psidQuestions(current, offered, options),
    ...versionQuestions(current, offered),
  ];
  const failsafe = options.failsafe !== false && canBeFailsafe(card.image, given);

  const isFs2 = given.format === 'FS2';
  const kept = isFs2 || options.useImageDeviceData ? null : onCard;
  if (!isFs2 && !kept && !options.useImageDeviceData) {
    throw new MftshError('no-image', `${card.medium.name} has no device data to keep`, {
      hint: "Restore a backup, or pass -ignore_dev_data to write the image's, with the card's -guid and -mac.",
    });
  }
  if (!isFs2 && !kept && given.medium.kind === 'payload')
    throw wrongImage(`${given.medium.name} is an update payload, which has no device data`);
  if (kept) checkDeviceDataLayout(kept, given);
  const keeps = keepsRom(old, given, options);
  const image = withIdentity(
    keeps ? withRom(given, await romOn(imageOn(card))) : given,
    old,
    options,
    !kept,
  );
  const slot = otherSlot(card, image);
  const layouts = [
    slot,
    ...(options.dualImage ? [slot === 0 ? (image.slotBytes ?? 0) : 0] : []),
  ].map((each) => layOut(card, image, each, kept));
  if (options.dualImage && image.slotBytes === null)
    throw wrongImage('the image is not failsafe, so it has only one slot');
  if (failsafe && !layouts[0]?.sparesOld)
    throw wrongImage(
      "the image would run over the card's own",
      'To burn it all the same, pass -nofs.',
    );
  const protection = card.flash.protection();
  const writesDeviceData = !isFs2 && !kept;
  card.flash.checkUnprotected(
    writesDeviceData ? [{ address: 0, bytes: card.flash.bytes }] : touchedBy(layouts, card.marks),
    protection,
  );

  const next = { ...factsOf(image), ...(kept && deviceDataFacts(kept)), slot };
  const change = describeChange(current, next, keeps);
  questions.push(
    ...romQuestions(current, next, keeps, options),
    ...settingsQuestions(old && current, next, options),
  );
  questions.push(...securityQuestions(current, next));
  if (current && hasIdentity(current) && !current.blankGuids && !change.identityKept)
    questions.push({
      id: 'identity',
      text: "The card's GUIDs or MACs will change.",
      isChosen: true,
    });
  questions.push(...riskQuestions(card, current, failsafe, options));
  return {
    plan: {
      route: card.flash.route.name,
      failsafe,
      runningVersion: card.runningVersion,
      ...change,
      protection,
      questions,
    },
    run: () =>
      writeImage(
        context,
        card,
        layouts,
        { old: current?.version ?? null, new: next.version },
        options.verify !== false,
      ),
  };
}

export async function prepareBurn(
  context: TaskContext,
  path: string,
  options: BurnOptions,
): Promise<PreparedBurn> {
  const load = (psid: string | null): Promise<Image> => loadVerified(context, path, options, psid);
  if (!isControlled(context, options)) return prepareDirect(context, load, options);
  checkUnlocked(context);
  const current = controlledFacts(context);
  const image = await load(current.psid);
  const reason = hostOnlyReason(context, factsOf(image), options);
  if (current.security.includes('secure-fw')) {
    if (reason === undefined) return prepareControlled(context, current, undefined, image, options);
    psidQuestions(current, factsOf(image), options);
    throw wrongImage(
      `secure firmware controls its own update, and ${reason}`,
      'No flag overrides that.',
    );
  }
  const card = reason === undefined ? await cardIfReadable(context) : undefined;
  const old = card?.image instanceof Error ? undefined : card?.image;
  if (old) checkDeviceDataLayout(old, image);
  const changesSlots = old !== undefined && mixesSlots(old, image);
  if (reason === undefined && !changesSlots)
    return prepareControlled(context, current, card, image, options);
  return prepareDirect(context, () => Promise.resolve(image), options);
}
