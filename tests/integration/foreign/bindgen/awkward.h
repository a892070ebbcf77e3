// One of each thing that a header can declare. awkward.c defines the functions.
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define COUNT (1 << 4)
#define DOUBLED (COUNT * 2)
#define ALL_BITS 0xffffffffffffffffULL
#define LOWEST (-2147483647 - 1)
#define LETTER 'a'
#define HALF 0.5f
#define GREETING "gr\xc3\xbc\xc3\x9f" "e \"*/\n${x}`"
#define NOT_TEXT "\xff"
#define LIST 1, 2
#define OPEN (
#define BEGIN {
#define AFTER_JUNK 7
#define HERE __LINE__
#define NOWHERE ((void *)-1)
#define SOMEWHERE (&counter)
#define LOW_FLAG 4ULL
#define HAS __has_attribute
#define GONE _Pragma("GCC error \"gone\"") 1
#define MISCALLED TWICE(1, 2)
#define TWICE(x) (2 * (x))
static const unsigned long long WIDE_FLAG = 1ULL << 60;

enum flags { READ = 1, WRITE = 2, RW_ALIAS = 2 };
typedef enum __attribute__((packed)) { SMALL_LOW = -1, SMALL_HIGH } small;
enum { LOOSE = 9, class = 10 };

typedef struct handle handle;
typedef struct node node;
struct list { node *head; handle *owner; };
struct node { node *next; struct list *list; const char *label; char tag[8]; enum flags flags; };
typedef struct { float x, y; } point;
typedef struct { int id; } *anonymous_pointer;
struct t { int t; };
struct length { int n; };
typedef double length;

struct event {
  char kind;
  union { int key; struct { short x, y; }; };
  struct { char a; double b; } pairs[2];
  void (*notify)(struct event *, size_t);
  int grid[2][3];
  uint16_t rest[];
};
struct bits { unsigned a : 3, : 2, b : 4; int : 0; int c : 5; bool d : 1; enum { OFF, ON } e : 1; };
struct __attribute__((packed)) tight { char a; int b; union { short c; char d; }; };
#pragma pack(push, 2)
struct two { char a; double b; };
union narrow { char a; double b; };
#pragma pack(pop)
struct spaced { char a; _Alignas(16) float b; char c; };
struct __attribute__((packed, aligned(4))) both { char a; int b; };
struct partly { char a; int b __attribute__((packed)); short c; };
typedef int raised __attribute__((aligned(16)));
typedef struct { char a[3]; } uneven __attribute__((aligned(8)));
typedef struct same { char a[8]; } same __attribute__((aligned(8)));
struct holds_raised { char a; raised b; uneven *c; same d; };
struct extended { char a; long double b; int c; };
union widest { int a; long double b; };
typedef float vector __attribute__((vector_size(16)));
struct hidden { union { int handler; } u; };
#define handler u.handler
struct prototype { int __proto__; };

typedef int (*visitor)(const point *, int64_t);
typedef void logger(const char *, ...);

point scale(point p, length by);
int64_t mix(signed char a, unsigned short b, small c, bool d, float e, unsigned long f);
int visit(visitor v, int (*fallback)(double));
void fill(struct event *e, struct bits *b, struct tight *t, struct extended x[1]);
node *first(void);
int renamed(void) __asm__("real_name");
int absent(void);
int shadowed(void), shadowed_v2(void);
#define shadowed shadowed_v2
#define VERSIONED(name) name##_v2
#define pasted VERSIONED(pasted)
int pasted(void);
extern int counter;

int sum(int n, ...);
int unknown();
long double precise(void);
static inline int inlined(void) { return 1; }
void by_packed(struct tight t);
void by_extended(struct extended x);
void by_vector(vector v);
extern _Thread_local int per_thread;
