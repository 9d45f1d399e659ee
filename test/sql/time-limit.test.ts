import { expect, test } from 'vitest';
import { timeLimit } from '../../layers/sql/athena/time-limit.js';

/** Classifies on a made-up clock, in batches of 8, after a minute to open the network. */
function simulate(images: number, secondsEach: number) {
  let seconds = 60;
  const checkTime = timeLimit('flowers', images, () => (900 - seconds) * 1000);
  try {
    for (let done = 0; done < images; done++) {
      if (done % 8 === 0) seconds += 8 * secondsEach;
      checkTime();
    }
    return { seconds };
  } catch (error) {
    return { seconds, error: String(error) };
  }
}

test('a call that just fits is answered, however long the network took to open', () => {
  expect(simulate(1600, 0.5)).toEqual({ seconds: 860 });
});

test('a call that cannot fit is refused after 20 seconds of work, with the number that would', () => {
  expect(simulate(10_000, 0.5)).toEqual({
    seconds: 84,
    error: expect.stringMatching(
      /^InputError: Athena asked flowers for 10,000 images.*83 min.*about 1,663\. Select fewer/,
    ),
  });
});
