# What only a simulator knows. It is stored with a run, and steers nothing.
string scene  # JSON
bool inserted
