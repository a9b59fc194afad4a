// The LED box of bci-app, for an Arduino Uno or Nano (ATmega328P). docs/leds.md gives the protocol
// and the wiring.
//
// A timer interrupt advances one 32-bit phase for each LED, whose top bit is the LED. The same
// interrupt darkens them when the host goes quiet, so that no hang in the main loop can
// leave them flickering.

#include <Arduino.h>
#include <avr/sleep.h>

const uint8_t MOST_LEDS = 5;
const uint8_t FIRST_PIN = 2;  // D2 to D6, which are bits 2 to 6 of port D.
const uint8_t PINS = ((1 << MOST_LEDS) - 1) << FIRST_PIN;
const uint32_t TICK_HZ = 5000;
const uint16_t WATCHDOG_TICKS = TICK_HZ * 3 / 4;
const uint32_t LOWEST_MILLIHERTZ = 1000, HIGHEST_MILLIHERTZ = 100000;

volatile uint32_t phases[MOST_LEDS], steps[MOST_LEDS];
volatile uint16_t quietTicks;
volatile bool lit;

char line[48];
uint8_t length;

ISR(TIMER1_COMPA_vect) {
  if (lit && ++quietTicks > WATCHDOG_TICKS) lit = false;
  uint8_t high = 0;
  for (uint8_t led = 0; lit && led < MOST_LEDS; led++) {
    phases[led] += steps[led];
    if (phases[led] >> 31) high |= 1 << (FIRST_PIN + led);
  }
  PORTD = (PORTD & ~PINS) | high;
}

// Takes all of the frequencies in `text`, or none.
bool setFrequencies(char *text) {
  uint32_t wanted[MOST_LEDS] = {};
  for (uint8_t led = 0; *text; led++) {
    if (led == MOST_LEDS || *text != ' ' || !isdigit(text[1])) return false;
    uint32_t millihertz = strtoul(text, &text, 10);
    if (millihertz < LOWEST_MILLIHERTZ || millihertz > HIGHEST_MILLIHERTZ) return false;
    wanted[led] = ((uint64_t)millihertz << 32) / (1000 * TICK_HZ);
  }
  lit = false;
  for (uint8_t led = 0; led < MOST_LEDS; led++) {
    steps[led] = wanted[led];
    phases[led] = 0;
  }
  return true;
}

void refuse(const char *reason) {
  Serial.print("ERR ");
  Serial.println(reason);
}

void obey() {
  const char *more = "";
  bool start = !strcmp(line, "START");
  if (!strncmp(line, "SET ", 4)) {
    if (!setFrequencies(line + 3)) return refuse("frequency");
  } else if (start) {
    if (!steps[0]) return refuse("no frequencies");
  } else if (!strcmp(line, "STOP")) {
    lit = false;
  } else if (!strcmp(line, "PING")) {
    more = lit ? " ON" : " OFF";
  } else if (!strcmp(line, "ID")) {
    more = " bci-leds 1";
  } else {
    return refuse("command");
  }
  // Only a command that was understood counts as a sign of life.
  noInterrupts();
  quietTicks = 0;
  if (start) lit = true;
  interrupts();
  Serial.print("OK ");
  Serial.print(line);
  Serial.println(more);
}

void setup() {
  DDRD |= PINS;
  TCCR1A = 0;
  TCCR1B = _BV(WGM12) | _BV(CS10);  // Count every clock cycle, and start again at OCR1A.
  OCR1A = F_CPU / TICK_HZ - 1;
  TIMSK1 = _BV(OCIE1A);
  set_sleep_mode(SLEEP_MODE_IDLE);
  Serial.begin(115200);
}

void loop() {
  while (Serial.available()) {
    char character = Serial.read();
    if (character != '\n' && character != '\r') {
      if (length < sizeof line) line[length++] = character;
      continue;
    }
    if (length == sizeof line) {
      refuse("command");
    } else if (length) {
      line[length] = 0;
      obey();
    }
    length = 0;
  }
  sleep_mode();
}
