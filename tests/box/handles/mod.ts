// These run twice: with generated code, and with it forbidden.
import "./addresses.ts";
import "./bytes.ts";
import "./callbacks.ts";
import "./cloning_over.ts";
import "./consuming.ts";
import "./hosts.ts";
import "./locks.ts";
import "./meddling.ts";
import "./moving.ts";
import "./out_of_memory.ts";
import "./own_memory.ts";
import "./padding.ts";
import "./raw.ts";
import "./surface.ts";
import "./uninit.ts";
import "./vecs.ts";
