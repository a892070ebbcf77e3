#include "awkward.h"

int counter = 41;

point scale(point p, length by) { return (point){ p.x * by, p.y * by }; }

int64_t mix(signed char a, unsigned short b, small c, bool d, float e, unsigned long f) {
  return a + b + c + d + (int64_t)e + f;
}

int visit(visitor v, int (*fallback)(double)) { return v(&(point){ 1, 2 }, -5) + fallback(0.5); }

void fill(struct event *e, struct bits *b, struct tight *t, struct extended x[1]) {
  e->y = 3, e->pairs[1].b = 2.5, e->grid[1][2] = 6;
  *b = (struct bits){ .a = 5, .b = 9, .c = -3, .d = true, .e = ON };
  *t = (struct tight){ .a = 1, .b = -2, .c = 3 };
  x->c = 8;
}

node *first(void) {
  static node last = { .label = "last" }, head = { &last, .tag = "head", .flags = READ | WRITE };
  return &head;
}

int renamed(void) { return 12; }

int shadowed(void) { return 2; }

int pasted(void) { return 3; }
