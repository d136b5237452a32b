// Answers QEMU's x-pci-proxy-dev. Source: QEMU include/hw/remote/mpqemu-link.h.
const Command = { reply: 1, configWrite: 2, configRead: 3, barWrite: 4, barRead: 5, reset: 7 };
const HEADER_BYTES = 16;

/** The value to reply with, or undefined where QEMU waits for none. */
function answer(slot, command, body) {
  switch (command) {
    case Command.configRead:
      return slot.readConfig(body.readUInt32LE(0), body.readUInt32LE(8));
    case Command.configWrite:
      slot.writeConfig(body.readUInt32LE(0), body.readUInt32LE(8), body.readUInt32LE(4));
      return 0;
    case Command.barRead:
      return slot.load(body.readUInt32LE(0), body.readUInt32LE(16));
    case Command.barWrite:
      slot.store(body.readUInt32LE(0), body.readUInt32LE(16), body.readUInt32LE(8));
      return 0;
    case Command.reset:
      return 0;
  }
}

export function serveProxy(socket, slot) {
  let unread = Buffer.alloc(0);
  socket.on('data', (data) => {
    unread = unread.length > 0 ? Buffer.concat([unread, data]) : data;
    while (unread.length >= HEADER_BYTES) {
      const end = HEADER_BYTES + unread.readUInt32LE(8);
      if (unread.length < end) return;
      const value = answer(slot, unread.readUInt32LE(0), unread.subarray(HEADER_BYTES, end));
      unread = unread.subarray(end);
      if (value === undefined) continue;
      const reply = Buffer.alloc(HEADER_BYTES + 8);
      reply.writeUInt32LE(Command.reply, 0);
      reply.writeUInt32LE(8, 8);
      reply.writeUInt32LE(value, HEADER_BYTES);
      socket.write(reply);
    }
  });
}
