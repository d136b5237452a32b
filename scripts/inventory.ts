#!/usr/bin/env -S mftsh run
// Prints every card as JSON. A card that fails is listed with its error.
function describe({ name, chip, pciAddress, aliases }: DeviceEntry): object {
  const listed = { name, chip, pciAddress, aliases };
  try {
    const card = open(name);
    const { type, sizeBytes } = card.flash.info();
    return { ...listed, ...card.info, flash: { type, sizeBytes }, error: null };
  } catch (error) {
    if (!(error instanceof MftshError)) throw error;
    return { ...listed, error: { code: error.code, message: error.message } };
  }
}

console.log(JSON.stringify(devices.map(describe)));
