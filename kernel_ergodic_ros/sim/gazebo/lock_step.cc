// A Gazebo Classic model plugin that hands the arm's joints to another process, step by step.
//
// Both sides write native doubles to the socket on descriptor 3. Before each physics step the plugin
// sends each joint's angle, each joint's speed, and the wrench that the sensed joint's child puts on its
// parent, in the child's frame. It then waits for a torque for each joint.

#include <sys/socket.h>
#include <unistd.h>

#include <cerrno>
#include <string>
#include <vector>

#include <gazebo/common/Events.hh>
#include <gazebo/common/Plugin.hh>
#include <gazebo/physics/Joint.hh>
#include <gazebo/physics/JointWrench.hh>
#include <gazebo/physics/Model.hh>

namespace {

constexpr int kSocket = 3;

// Gazebo's orderly shutdown can hang, and there is nothing to save once the other side has gone.
template <typename Call>
void TransferOrExit(Call call, std::vector<double>& values) {
  char* next = reinterpret_cast<char*>(values.data());
  for (size_t left = values.size() * sizeof(double); left > 0;) {
    const ssize_t moved = call(kSocket, next, left, MSG_NOSIGNAL);
    if (moved < 0 && errno == EINTR) continue;
    if (moved <= 0) _exit(0);
    next += moved;
    left -= moved;
  }
}

class LockStep : public gazebo::ModelPlugin {
 public:
  void Load(gazebo::physics::ModelPtr model, sdf::ElementPtr sdf) override {
    for (auto name = sdf->GetElement("joint_name"); name; name = name->GetNextElement("joint_name")) {
      joints_.push_back(model->GetJoint(name->Get<std::string>()));
    }
    sensed_ = model->GetJoint(sdf->Get<std::string>("sensed_joint"));
    sensed_->SetProvideFeedback(true);
    connection_ = gazebo::event::Events::ConnectWorldUpdateBegin(
        [this](const gazebo::common::UpdateInfo&) { BeforeStep(); });
  }

 private:
  void BeforeStep() {
    std::vector<double> state, torques(joints_.size());
    for (const auto& joint : joints_) state.push_back(joint->Position(0));
    for (const auto& joint : joints_) state.push_back(joint->GetVelocity(0));
    const gazebo::physics::JointWrench wrench = sensed_->GetForceTorque(0);
    for (const auto& part : {wrench.body2Force, wrench.body2Torque}) {
      state.insert(state.end(), {part.X(), part.Y(), part.Z()});
    }
    TransferOrExit(send, state);
    TransferOrExit(recv, torques);
    for (size_t i = 0; i < joints_.size(); ++i) joints_[i]->SetForce(0, torques[i]);
  }

  std::vector<gazebo::physics::JointPtr> joints_;
  gazebo::physics::JointPtr sensed_;
  gazebo::event::ConnectionPtr connection_;
};

}  // namespace

GZ_REGISTER_MODEL_PLUGIN(LockStep)
