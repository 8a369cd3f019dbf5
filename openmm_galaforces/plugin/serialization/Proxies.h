#pragma once

namespace Gala {

/** Lets XmlSerializer, and with it pickle and deepcopy, handle both forces. */
void registerProxies();

}  // namespace Gala
