#include "lrfhss/hopping.h"

namespace gr::lorafhss::lrfhss
{
namespace
{

struct Generator {
    int width;
    int start;
    std::vector<int> polynomials;
};

const Generator& generator_for(int grid_steps)
{
    static const Generator generators[] = {{6, 6, {33, 45, 48, 51, 54, 57}},
                                           {6, 56, {33, 45, 48, 51, 54, 57}},
                                           {7, 6, {65, 68, 71, 72}},
                                           {8, 6, {142, 149}},
                                           {9, 6, {264}}};
    return generators[(grid_steps > 47) + (grid_steps > 62) + (grid_steps > 99) + (grid_steps > 198)];
}

std::vector<int> draws(int id, int steps, int count)
{
    const Generator& generator = generator_for(steps);
    const int mask = id & ((1 << generator.width) - 1),
              polynomial = generator.polynomials.at(id >> generator.width);
    std::vector<int> drawn;
    for (int state = generator.start; length(drawn) < count;) {
        state = state >> 1 ^ (state & 1 ? polynomial : 0);
        const int value = state == mask ? mask : state ^ mask;
        if (value <= steps)
            drawn.push_back(value - 1);
    }
    return drawn;
}

} // namespace

int hop_sequence_count(const Header& header)
{
    const Generator& generator = generator_for(header.grid_steps());
    return length(generator.polynomials) << generator.width;
}

std::vector<double> hop_subcarriers(const Header& header, int payload_hops)
{
    const int steps = header.grid_steps(), spacing = header.grid_subcarriers(),
              count = max_headers + payload_hops;
    std::vector<double> subcarriers;
    for (const int draw : header.hopping ? draws(header.hop_sequence_id, steps, count)
                                         : std::vector<int>(count, header.hop_sequence_id % steps)) {
        const int step = draw < steps / 2 ? draw : draw - steps;
        subcarriers.push_back(-(step * spacing + (1 + steps % 2) * spacing / 2));
    }
    if (header.hopping)
        for (const int countdown : {1, 3})
            subcarriers[max_headers - 1 - countdown] += 0.5;
    return subcarriers;
}

} // namespace gr::lorafhss::lrfhss
