// Loads each SDF or URDF file with sdformat, counting an unknown element as an error.

#include <iostream>

#include <sdf/ParserConfig.hh>
#include <sdf/Root.hh>

int main(int count, char** paths) {
  sdf::ParserConfig config;
  config.SetWarningsPolicy(sdf::EnforcementPolicy::ERR);
  config.SetUnrecognizedElementsPolicy(sdf::EnforcementPolicy::ERR);
  int status = 0;
  for (int i = 1; i < count; ++i) {
    for (const sdf::Error& error : sdf::Root().Load(paths[i], config)) {
      std::cout << paths[i] << ": " << error.Message() << "\n";
      status = 1;
    }
  }
  return status;
}
