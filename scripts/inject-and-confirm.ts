#!/usr/bin/env -S mftsh run
// Spoils packets, and checks that the peer counts exactly those. [COUNT] [PORT] [PEER_PORT]
// Of two devices the second is the peer. Otherwise the peer is on the same card.
const other = devices.length === 2 ? devices[1] : undefined;
const [count = 1, port = 1, peerPort = other ? 1 : 2] = args.map(Number);
const peer = other ? open(other) : dev;
const WAIT_MS = 5000;

function errorsAtPeer(): number {
  const { rxErrors } = peer.port.counters(peerPort);
  if (rxErrors === null) throw new Error(`port ${peerPort} of ${peer.name} counts no errors`);
  return rxErrors;
}

const before = errorsAtPeer();
const end = performance.now() + WAIT_MS;
const remaining = (): number => dev.inject.status(port)[0]?.remaining ?? 0;
dev.inject.drop({ port, count });
while ((remaining() > 0 || errorsAtPeer() - before < count) && performance.now() < end)
  await sleep(10);
const spoilt = count - remaining();
dev.inject.disarm(port);
const counted = errorsAtPeer() - before;
print({ asked: count, spoilt, counted, confirmed: spoilt === count && counted === count });
if (spoilt < count) console.error(`Port ${port} sent too little, and is disarmed again.`);
exit(spoilt === count && counted === count ? 0 : 1);
