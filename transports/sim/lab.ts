import { resolve } from 'node:path';
import { MftshError, messageOf } from '../core/errors.js';
import { type Board, boardFor } from './board.js';
import { Card } from './card/card.js';
import { bootImage } from './images/boot-rom.js';
import { initialFlash } from './images/initial-flash.js';
import { type CardSpec, DEFAULT_LAB, parseSpec } from './spec.js';
import { restoreCard, saveCard, savedFlash } from './state.js';

export interface CardStatus {
  readonly name: string;
  readonly pciAddress: string;
  readonly configCalls: number;
  readonly barAccesses: number;
  readonly crAccesses: number;
  readonly heldSemaphores: string[];
  readonly violations: string[];
}

/** One PCI bus number each. */
const MAX_CARDS = 250;

/** A set of simulated cards. Each is powered on when first used, and lives as long as the lab. */
export class Lab {
  readonly #specs: CardSpec[] = [];
  readonly #cards = new Map<CardSpec, Card>();

  constructor(names: readonly string[] = DEFAULT_LAB) {
    for (const name of names) this.#add(parseSpec(name));
  }

  boards(): { spec: CardSpec; board: Board }[] {
    return this.#specs.map(
      (spec, slot) => this.#cards.get(spec) ?? { spec, board: boardFor(spec, slot) },
    );
  }

  /** A name that the lab lacks adds a card. */
  card(name: string): Card {
    const wanted = parseSpec(name);
    const known = this.#specs.find((spec) => spec.name === wanted.name);
    if (known) return this.#poweredOn(known);
    this.#add(wanted);
    try {
      return this.#poweredOn(wanted);
    } catch (error) {
      this.#specs.pop();
      throw error;
    }
  }

  allCards(): Card[] {
    return this.#specs.map((spec) => this.#poweredOn(spec));
  }

  status(): CardStatus[] {
    return [...this.#cards.values()].map(({ spec, board, referee, semaphores }) => ({
      name: spec.name,
      pciAddress: board.pciAddress,
      configCalls: referee.configCalls,
      barAccesses: referee.barAccesses,
      crAccesses: referee.crAccesses,
      heldSemaphores: Object.keys(semaphores.held()),
      violations: referee.violations,
    }));
  }

  /** One card's full disk does not cost another its state. */
  save(): void {
    const failures: unknown[] = [];
    for (const [{ stateFolder }, card] of this.#cards) {
      try {
        if (stateFolder !== undefined) saveCard(card, stateFolder);
      } catch (error) {
        failures.push(error);
      }
    }
    if (failures.length === 0) return;
    throw new MftshError('io', failures.map(messageOf).join('; '), { cause: failures[0] });
  }

  #add(spec: CardSpec): void {
    const folderOf = ({ stateFolder }: CardSpec): string | undefined =>
      stateFolder && resolve(stateFolder);
    const rival = this.#specs.find((other) => folderOf(spec) && folderOf(other) === folderOf(spec));
    if (rival) {
      throw new MftshError('bad-argument', `${rival.name} already uses that state folder`);
    }
    if (this.#specs.length === MAX_CARDS) {
      throw new MftshError('bad-argument', `a lab holds at most ${MAX_CARDS} cards`);
    }
    this.#specs.push(spec);
  }

  #poweredOn(spec: CardSpec): Card {
    const running = this.#cards.get(spec);
    if (running) return running;
    const slot = this.#specs.indexOf(spec);
    const board = boardFor(spec, slot);
    // Files are read now, so that a bad one is refused at once and not in mid-access.
    const isUsual =
      spec.flashFile === undefined &&
      spec.flash.part === undefined &&
      spec.flash.bankBytes === undefined;
    const loaded = savedFlash(spec) ?? (isUsual ? undefined : initialFlash(spec, board));
    const card = new Card(spec, slot, () => loaded ?? initialFlash(spec, board));
    const image = loaded && bootImage(card.flash.contents, spec.chip);
    if (image && !spec.recovery) card.run(image);
    if (spec.stateFolder !== undefined) restoreCard(card, spec.stateFolder);
    this.#cards.set(spec, card);
    return card;
  }
}
