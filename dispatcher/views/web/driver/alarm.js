// Getting a driver's attention, and keeping the screen on. A browser allows sound only after a touch.

let [sound, lock] = [null, null];

async function stayAwake() {
  if (document.hidden || (lock && !lock.released)) return;
  lock = await navigator.wakeLock?.request("screen").catch(() => null);
}

export function soundAlarm() {
  if (!sound) return;
  navigator.vibrate?.([300, 150, 300, 150, 300]);
  sound.resume();
  [660, 880, 660, 880].forEach((frequency, index) => {
    const tone = new OscillatorNode(sound, { frequency });
    tone.connect(sound.destination);
    tone.start(sound.currentTime + 0.25 * index);
    tone.stop(sound.currentTime + 0.25 * index + 0.2);
  });
}

addEventListener("click", () => {
  sound ??= new AudioContext();
  stayAwake();
});
document.addEventListener("visibilitychange", stayAwake);
stayAwake();
